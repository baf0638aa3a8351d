package dev.tinyheap.heap.engine;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** Live bytes over a heap's operations, in a bounded number of points. */
public final class Timeline {
  private static final int POINTS = 512;

  /**
   * One point of the curve.
   *
   * @param operation the last operation that it covers, from 1
   * @param liveBytes the most that were live after any of its operations
   */
  public record Point(long operation, long liveBytes, boolean injectedFailure) {}

  // A point is its bytes shifted left, with the lowest bit for an injected failure.
  private long[] points = new long[8];
  private long operations;
  private int shift;

  void add(long liveBytes, boolean injectedFailure) {
    int index = (int) (operations++ >>> shift);
    if (index == POINTS) {
      for (int i = 0; i < POINTS; i++) {
        points[i] = i < POINTS / 2 ? combine(points[2 * i], points[2 * i + 1]) : 0;
      }
      shift++;
      index /= 2;
    } else if (index == points.length) {
      points = Arrays.copyOf(points, index * 2);
    }
    points[index] = combine(points[index], liveBytes << 1 | (injectedFailure ? 1 : 0));
  }

  List<Point> points() {
    List<Point> list = new ArrayList<>();
    for (int i = 0; (long) i << shift < operations; i++) {
      list.add(
          new Point(
              Math.min(operations, (i + 1L) << shift), points[i] >>> 1, (points[i] & 1) != 0));
    }
    return list;
  }

  private static long combine(long a, long b) {
    return Math.max(a, b) | ((a | b) & 1);
  }
}

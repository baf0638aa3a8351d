package dev.tinyheap.heap.trace;

import dev.tinyheap.heap.Replay;
import dev.tinyheap.heap.Trace;
import dev.tinyheap.heap.text.Text;
import java.io.IOException;
import java.io.Writer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** A valid trace with dense ids. It is kept in columns, as it may have millions of steps. */
final class Steps implements Trace {
  /** The id in {@code f -1}, which is {@code free(NULL)}. */
  static final int NULL = -1;

  private final byte[] kinds;
  private final int[] ids;
  private final long[] sizes;
  private final int idCount;

  /** Collects steps. */
  static final class Builder {
    private byte[] kinds = new byte[16];
    private int[] ids = new int[16];
    private long[] sizes = new long[16];
    private int count;
    private int idCount;

    /** Adds an {@code a}, an {@code r}, or an {@code f} with 0 bytes. */
    void add(char kind, int id, long bytes) {
      if (count == sizes.length) {
        int capacity = count + count / 2;
        kinds = Arrays.copyOf(kinds, capacity);
        ids = Arrays.copyOf(ids, capacity);
        sizes = Arrays.copyOf(sizes, capacity);
      }
      kinds[count] = (byte) kind;
      ids[count] = id;
      sizes[count++] = bytes;
      idCount = Math.max(idCount, id + 1);
    }

    int count() {
      return count;
    }

    Steps build() {
      return new Steps(this);
    }
  }

  private Steps(Builder from) {
    kinds = Arrays.copyOf(from.kinds, from.count);
    ids = Arrays.copyOf(from.ids, from.count);
    sizes = Arrays.copyOf(from.sizes, from.count);
    idCount = from.idCount;
  }

  int idCount() {
    return idCount;
  }

  int id(int step) {
    return ids[step];
  }

  /** Returns the size that a step leaves its block with. */
  long bytes(int step) {
    return sizes[step];
  }

  @Override
  public int operations() {
    return kinds.length;
  }

  @Override
  public void write(Path file) throws IOException {
    try (Writer out = Files.newBufferedWriter(file)) {
      out.write(peakBytes() + "\n" + idCount + "\n" + operations() + "\n1\n");
      for (int step = 0; step < operations(); step++) {
        char kind = (char) kinds[step];
        out.write(kind + " " + ids[step] + (kind == 'f' ? "" : " " + sizes[step]) + "\n");
      }
    }
  }

  @Override
  public Replay replay(long maxSize) {
    return Comparison.run(this, maxSize);
  }

  private long peakBytes() {
    long[] current = new long[idCount];
    long live = 0;
    long peak = 0;
    for (int step = 0; step < operations(); step++) {
      if (ids[step] != NULL) {
        live += sizes[step] - current[ids[step]];
        current[ids[step]] = sizes[step];
        peak = Math.max(peak, live);
      }
    }
    return peak;
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof Steps that
        && Arrays.equals(kinds, that.kinds)
        && Arrays.equals(ids, that.ids)
        && Arrays.equals(sizes, that.sizes);
  }

  @Override
  public int hashCode() {
    return 31 * Arrays.hashCode(ids) + Arrays.hashCode(sizes);
  }

  @Override
  public String toString() {
    return "Trace of " + Text.count(operations(), "operation");
  }
}

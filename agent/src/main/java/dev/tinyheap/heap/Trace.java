package dev.tinyheap.heap;

import dev.tinyheap.heap.trace.TraceReader;
import java.io.IOException;
import java.nio.file.Path;

/**
 * An immutable sequence of allocations, reallocations and frees, in the CS:APP malloc lab's format.
 */
public interface Trace {
  /**
   * Reads a trace file.
   *
   * @throws IOException if it cannot be read, or naming the first bad line and what is wrong there
   */
  static Trace read(Path file) throws IOException {
    return TraceReader.read(file);
  }

  /** Writes this trace with a header of four numbers, replacing the file. */
  void write(Path file) throws IOException;

  /** Returns the number of operations. */
  int operations();

  /** Like {@link #replay(long)} with heaps of at most 4 GiB. */
  default Replay replay() {
    return replay(4L << 30);
  }

  /**
   * Runs this trace on a fresh heap for each placement, checking that contents survive.
   *
   * @throws IllegalArgumentException if the trace does not fit in {@code maxSize} bytes
   */
  Replay replay(long maxSize);
}

package dev.tinyheap.heap;

import dev.tinyheap.heap.trace.TraceReader;
import java.io.IOException;
import java.nio.file.Path;

/**
 * An immutable sequence of allocations, reallocations and frees, in the CS:APP malloc lab's format.
 */
public interface Trace {
  /**
   * Reads a trace from a file or a named pipe. Operations beyond its header's count are left out,
   * with a warning on standard error.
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
   * Lays this trace out under each placement. On a real heap it also checks that contents survive,
   * for up to 250,000 operations and 32 MiB.
   *
   * @throws IllegalArgumentException if the trace fits in {@code maxSize} bytes under no placement
   */
  Replay replay(long maxSize);
}

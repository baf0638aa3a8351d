package dev.tinyheap.heap.trace;

/**
 * One line of a trace.
 *
 * @param kind {@code a}, {@code r} or {@code f}
 * @param bytes 0 for a free
 */
record Step(char kind, int id, long bytes) {
  @Override
  public String toString() {
    return kind + " " + id + (kind == 'f' ? "" : " " + bytes);
  }
}

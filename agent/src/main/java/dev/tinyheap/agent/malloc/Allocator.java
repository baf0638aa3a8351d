package dev.tinyheap.agent.malloc;

/**
 * One library's way to the C allocator. Its calls may pass the hooks again, which then let them by.
 */
public interface Allocator {
  long malloc(long bytes);

  void free(long address);

  /** Returns how many bytes a live block has at present, or -1 if the library does not tell. */
  default long usableSize(long address) {
    return -1;
  }
}

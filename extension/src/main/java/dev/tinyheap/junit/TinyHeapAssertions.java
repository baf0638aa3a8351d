package dev.tinyheap.junit;

import dev.tinyheap.heap.Heap;

/** AssertJ's assertions plus those for a {@link Heap}, so that one static import serves both. */
public class TinyHeapAssertions extends org.assertj.core.api.Assertions {
  /** For subclasses that gather further assertions. */
  protected TinyHeapAssertions() {}

  /** Starts an assertion on a heap. */
  public static HeapAssert assertThat(Heap heap) {
    return new HeapAssert(heap);
  }
}

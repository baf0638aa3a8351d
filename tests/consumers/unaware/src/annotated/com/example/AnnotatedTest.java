package com.example;

import static org.junit.Assert.assertEquals;

import dev.tinyheap.junit.Sweep;
import dev.tinyheap.junit.TinyHeap;
import org.junit.Test;

/** Must compile and run where there is no Jupiter. */
public class AnnotatedTest {
  @Test(expected = OutOfMemoryError.class)
  @TinyHeap(failAfter = 1)
  public void leaks() {
    Blocks.encode();
  }

  @Test
  public void sweeps() {
    assertEquals(2, Sweep.of(() -> Blocks.free(Blocks.allocate(8))).run());
  }
}

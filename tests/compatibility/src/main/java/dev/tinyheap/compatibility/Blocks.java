package dev.tinyheap.compatibility;

import static dev.tinyheap.compatibility.Raw.UNSAFE;

import java.util.function.LongConsumer;

/** Loses nothing when an allocation fails, but its block when the visitor throws. */
final class Blocks {
  private Blocks() {}

  static void visit(LongConsumer visitor) {
    long block = UNSAFE.allocateMemory(8);
    visitor.accept(block);
    UNSAFE.freeMemory(block);
  }
}

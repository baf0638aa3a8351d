package dev.tinyheap.examples;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;

import dev.tinyheap.junit.FailEachAllocation;
import dev.tinyheap.junit.Leaks;
import dev.tinyheap.junit.TinyHeap;
import java.nio.ByteBuffer;
import org.agrona.BufferUtil;
import org.agrona.ExpandableDirectByteBuffer;
import org.agrona.concurrent.UnsafeBuffer;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

class AgronaTest {
  /** Agrona 1.14.0 grows the buffer, then writes the digits through the old address. */
  static class Case {
    @Test
    @TinyHeap(leaks = Leaks.ALLOW_GC)
    void putIntAscii() {
      assertThat(new ExpandableDirectByteBuffer(8).putIntAscii(4, 123456789)).isEqualTo(9);
    }

    @Test
    @TinyHeap(leaks = Leaks.ALLOW_GC, checkAccess = false)
    void unchecked() {
      putIntAscii();
    }
  }

  @TinyHeap(leaks = Leaks.IGNORE)
  static class Misuse {
    private final UnsafeBuffer buffer = new UnsafeBuffer(ByteBuffer.allocateDirect(100));

    @Test
    void readsAfterFree() {
      BufferUtil.free(buffer);
      buffer.getLong(8);
    }

    @Test
    void addsAfterFree() {
      BufferUtil.free(buffer);
      buffer.getAndAddInt(8, 1);
    }

    @Test
    void copiesTooMuch() {
      new UnsafeBuffer(buffer.addressOffset(), 200).putBytes(0, new byte[104]);
    }
  }

  @Test
  @Tag("fixed")
  @Tag("current")
  void versions1And2AreCheckedAlike() {
    assertThat(Verdicts.failure(Misuse.class, "readsAfterFree"))
        .containsSubsequence(
            "a read of 8 bytes, 8 bytes inside a freed 100-byte block",
            "readsAfterFree(",
            "BufferUtil.free(",
            "allocated by");
    assertThat(Verdicts.failure(Misuse.class, "addsAfterFree"))
        .containsSubsequence("a write of 4 bytes", "accessed", "addsAfterFree(");
    assertThat(Verdicts.failure(Misuse.class, "copiesTooMuch"))
        .containsSubsequence("4 bytes past a 100-byte block", "accessed", "copiesTooMuch(");
  }

  @Test
  @Tag("buggy")
  void writesPastTheOldBuffer() {
    assertThat(Verdicts.failure(Case.class, "putIntAscii"))
        .containsSubsequence(
            "overflow",
            "at offset 9 reaches 2 bytes past an 8-byte block",
            "putIntAscii(",
            "ExpandableDirectByteBuffer.<init>(");
    assertThat(Verdicts.failure(Case.class, "unchecked"))
        .contains("reached 5 bytes past an 8-byte block");
  }

  @Test
  @Tag("fixed")
  @Tag("current")
  void isFixedFrom1150() {
    assertThat(Verdicts.failures(Case.class, "putIntAscii")).isEmpty();
  }

  @FailEachAllocation(mustPropagate = true)
  @Tag("current")
  void buffersSweepClean() {
    UnsafeBuffer from = new UnsafeBuffer(ByteBuffer.allocateDirect(100));
    try {
      UnsafeBuffer to = new UnsafeBuffer(ByteBuffer.allocateDirect(100));
      from.putLong(92, 42);
      to.putBytes(0, from, 0, 100);
      assertThat(to.getLong(92)).isEqualTo(42);
      BufferUtil.free(to);
    } finally {
      BufferUtil.free(from);
    }
  }
}

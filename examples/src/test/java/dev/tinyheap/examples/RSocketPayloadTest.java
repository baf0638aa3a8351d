package dev.tinyheap.examples;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;

import dev.tinyheap.junit.TinyHeap;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.PooledByteBufAllocator;
import io.rsocket.util.DefaultPayload;
import java.nio.charset.StandardCharsets;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/**
 * In RSocket 1.1.0, the "copy" of a payload is a view of a pooled buffer that has been released.
 */
class RSocketPayloadTest {
  static class Case {
    @Test
    @TinyHeap(checkPools = true)
    void readsTheCopy() {
      ByteBuf text = PooledByteBufAllocator.DEFAULT.directBuffer(8);
      text.writeCharSequence("original", StandardCharsets.US_ASCII);
      assertThat(DefaultPayload.create(text, null).getDataUtf8()).isEqualTo("original");
    }
  }

  @Test
  @Tag("buggy-2020")
  void readsReleasedMemory() {
    assertThat(Verdicts.failure(Case.class, "readsTheCopy"))
        .containsSubsequence(
            "a freed 8-byte block",
            "getDataUtf8(",
            "freed:",
            "DefaultPayload.create(",
            "allocated by a Netty",
            "readsTheCopy(");
  }

  @Test
  @Tag("fixed-2020")
  void isFixedFrom111() {
    assertThat(Verdicts.failures(Case.class, "readsTheCopy")).isEmpty();
  }
}

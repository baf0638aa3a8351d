package dev.tinyheap.examples;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;

import dev.tinyheap.junit.TinyHeap;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.CompositeByteBuf;
import io.netty.buffer.PooledByteBufAllocator;
import io.netty.handler.codec.http.multipart.DiskFileUpload;
import java.io.IOException;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Netty 4.1.50 copies a composite upload into a pooled buffer, and never releases that. */
class NettyUploadTest {
  @TinyHeap(leakWaitMillis = 0)
  static class Cases {
    private final ByteBufAllocator pool = new PooledByteBufAllocator(true);

    private void upload(CompositeByteBuf body) throws IOException {
      for (int i = 0; i < 2; i++) {
        body.addComponent(true, pool.heapBuffer(150).writeZero(150));
      }
      DiskFileUpload file =
          new DiskFileUpload("f", "f.bin", "application/octet-stream", null, null, 0);
      file.addContent(body, true);
      file.release();
    }

    @Test
    void direct() throws IOException {
      upload(pool.compositeDirectBuffer());
    }

    @Test
    void onHeap() throws IOException {
      upload(pool.compositeHeapBuffer());
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"direct", "onHeap"})
  @Tag("buggy-2020")
  void leaksTheCopy(String method) {
    assertThat(Verdicts.failure(Cases.class, method))
        .contains("300 bytes leaked", "AbstractDiskHttpData.addContent(");
  }

  @ParameterizedTest
  @ValueSource(strings = {"direct", "onHeap"})
  @Tag("fixed-2020")
  void isFixedFrom4151(String method) {
    assertThat(Verdicts.failures(Cases.class, method)).isEmpty();
  }
}

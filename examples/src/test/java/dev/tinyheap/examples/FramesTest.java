package dev.tinyheap.examples;

import static org.junit.jupiter.api.Assertions.assertThrows;

import dev.tinyheap.junit.TinyHeap;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.util.function.LongConsumer;
import org.junit.jupiter.api.Test;

/** The manual's regression tests, one for each kind of error. */
@TinyHeap
class FramesTest {
  private static InputStream bytes(byte... content) {
    return new ByteArrayInputStream(content);
  }

  private static InputStream frame() {
    return bytes(new byte[] {2, 3, 4, 7});
  }

  @Test
  @TinyHeap(failUnder = "Frames.read")
  void allocation() {
    assertThrows(OutOfMemoryError.class, () -> Frames.read(frame(), address -> {}));
  }

  @Test
  void io() {
    InputStream cutShort = bytes(new byte[] {2, 3});
    assertThrows(IOException.class, () -> Frames.read(cutShort, address -> {}));
  }

  @Test
  void callback() {
    LongConsumer refusing =
        address -> {
          throw new IllegalStateException();
        };
    assertThrows(IllegalStateException.class, () -> Frames.read(frame(), refusing));
  }

  @Test
  void checkedThrow() {
    InputStream wrongSum = bytes(new byte[] {2, 3, 4, 0});
    assertThrows(IOException.class, () -> Frames.read(wrongSum, address -> {}));
  }
}

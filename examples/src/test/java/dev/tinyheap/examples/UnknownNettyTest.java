package dev.tinyheap.examples;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;

import dev.tinyheap.junit.TinyHeap;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Files;
import java.nio.file.Path;
import javax.tools.ToolProvider;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** A problem with an adapter lasts for the JVM's life, so this has a JVM to itself. */
@Tag("unknown-netty")
class UnknownNettyTest {
  @TempDir static Path folder;

  static class Cases {
    @Test
    @TinyHeap
    void usesIt() throws Exception {
      Path source =
          Files.writeString(
              folder.resolve("PooledByteBufAllocator.java"),
              "package future.netty.buffer; public class PooledByteBufAllocator {}");
      assertThat(
              ToolProvider.getSystemJavaCompiler()
                  .run(null, null, null, "-proc:none", "-d", folder.toString(), source.toString()))
          .isZero();
      try (URLClassLoader loader = new URLClassLoader(new URL[] {folder.toUri().toURL()})) {
        loader.loadClass("future.netty.buffer.PooledByteBufAllocator");
      }
    }

    @Test
    @TinyHeap(pools = false)
    void withAdaptersOff() throws Exception {
      usesIt();
    }
  }

  @Test
  void theAdapterSaysThatItCannotLook() {
    assertThat(Verdicts.failure(Cases.class, "usesIt"))
        .contains(
            "does not understand",
            "future.netty.buffer.PooledByteBufAllocator lacks the expected newDirectBuffer",
            "pools = false");
    assertThat(Verdicts.failures(Cases.class, "withAdaptersOff")).isEmpty();
  }
}

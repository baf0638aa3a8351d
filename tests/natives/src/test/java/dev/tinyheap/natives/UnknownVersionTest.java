package dev.tinyheap.natives;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static dev.tinyheap.natives.Outcomes.failureOf;

import dev.tinyheap.junit.External;
import dev.tinyheap.junit.TinyHeap;
import java.io.IOException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Files;
import java.nio.file.Path;
import javax.tools.ToolProvider;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class UnknownVersionTest {
  @TempDir static Path folder;
  private static URLClassLoader future;

  @BeforeAll
  static void compileAnLwjglWithHalfOfItsMethods() throws IOException {
    Path source =
        Files.writeString(
            folder.resolve("MemoryUtil.java"),
            "package org.lwjgl.system; public class MemoryUtil { public static long nmemAlloc(long size) { return 42; } }");
    assertThat(
            ToolProvider.getSystemJavaCompiler()
                .run(null, null, null, "-proc:none", source.toString(), "-d", folder.toString()))
        .isZero();
    future = new URLClassLoader(new URL[] {folder.toUri().toURL()}, null);
  }

  @AfterAll
  static void closeLoader() throws IOException {
    future.close();
  }

  static class Cases {
    @Test
    @TinyHeap
    void usesIt() throws ReflectiveOperationException {
      assertThat(
              future
                  .loadClass("org.lwjgl.system.MemoryUtil")
                  .getMethod("nmemAlloc", long.class)
                  .invoke(null, 8))
          .isEqualTo(42L);
    }

    @Test
    @TinyHeap(external = External.OFF)
    void usesItUnwatched() throws ReflectiveOperationException {
      usesIt();
    }

    @Test
    @TinyHeap
    void doesNot() {
      assertThat(future).isNotNull();
    }
  }

  @Test
  void onlyTheTestsThatUseItFail() {
    for (int i = 0; i < 2; i++) {
      assertThat(failureOf(Cases.class, "usesIt"))
          .contains(
              "LWJGL", "does not understand", "lacks the expected nmemCalloc", "External.OFF");
    }
    assertThat(failureOf(Cases.class, "doesNot")).isEmpty();
    assertThat(failureOf(Cases.class, "usesItUnwatched")).isEmpty();
  }
}

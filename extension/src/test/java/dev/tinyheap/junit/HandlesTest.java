package dev.tinyheap.junit;

import static dev.tinyheap.junit.Native.mark;
import static dev.tinyheap.junit.Native.markedLine;
import static dev.tinyheap.junit.Native.onNewThread;
import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class HandlesTest {
  private static final String IMAGE = "tinyheap.handles=" + Image.class.getName();

  static class Resource implements AutoCloseable {
    @Override
    public void close() {}
  }

  static class Image extends Resource {
    Image(long size) {
      this(size, size);
    }

    Image(long width, long height) {}

    void detach() {}
  }

  @TinyHeap(leakWaitMillis = 0)
  static class Cases {
    @Test
    void forgets() {
      new Image(mark(1)).detach();
    }

    @Test
    void closes() throws InterruptedException {
      new Image(1).close();
      onNewThread("closer", new Image(2) {}::close);
      assertThat(new Resource()).isNotInstanceOf(Image.class);
    }
  }

  @Test
  void anObjectOfAUsersClassThatIsNeverClosedLeaksOnce() {
    assertThat(Run.one(Cases.class, "forgets", IMAGE).message())
        .contains("1 native handle leaked", "never closed", "Image.<init>", markedLine());
    Run.one(Cases.class, "forgets").assertPassed(1);
  }

  @Test
  void oneThatIsClosedOrHandedOverDoesNot() {
    Run.one(Cases.class, "closes", IMAGE).assertPassed(1);
    Run.one(Cases.class, "forgets", IMAGE + "#close#detach").assertPassed(1);
  }

  @ParameterizedTest
  @CsvSource({
    "com.example.Missing,no such class",
    "java.io.Closeable,interface",
    "java.io.File#destroy,no instance method destroy"
  })
  void aBadEntryIsExplained(String entry, String problem) {
    assertThat(Run.one(Cases.class, "closes", "tinyheap.handles=" + entry).message())
        .contains("tinyheap.handles", entry, problem);
  }
}

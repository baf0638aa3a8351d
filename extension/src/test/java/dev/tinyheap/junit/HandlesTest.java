package dev.tinyheap.junit;

import static dev.tinyheap.junit.Native.mark;
import static dev.tinyheap.junit.Native.markedLine;
import static dev.tinyheap.junit.Native.onNewThread;
import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.ArrayList;
import java.util.List;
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

    Image(long width, long height) {
      if (width < 0) {
        close();
        throw new IllegalArgumentException();
      }
    }

    void detach() {}
  }

  static class Session extends Resource implements Cloneable {
    private final long id;

    Session(long id) {
      this.id = id;
    }

    /** Copies its fields, as a spy does. */
    Session copy() throws CloneNotSupportedException {
      return (Session) clone();
    }

    @Override
    public String toString() {
      return "session " + id;
    }
  }

  @TinyHeap(leakWaitMillis = 0)
  static class Cases {
    @Test
    void closesACopyOfOne() throws CloneNotSupportedException {
      List<Session> sessions = new ArrayList<>();
      sessions.add(new Session(1));
      sessions.add(new Session(mark(2)));
      sessions.add(new Session(3));
      sessions.get(0).copy().close();
      sessions.get(2).copy().close();
    }

    @Test
    void forgetsBesideOneThatClosesItself() {
      Image forgotten = new Image(mark(1));
      assertThatThrownBy(() -> new Image(-1)).isInstanceOf(IllegalArgumentException.class);
      forgotten.detach();
    }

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
        .contains(
            "1 native handle leaked",
            "(HandlesTest$Image), never closed",
            "Image.<init>",
            markedLine());
    Run.one(Cases.class, "forgets").assertPassed(1);
  }

  @Test
  void closingACopyClosesItsOriginalAndNoOther() {
    assertThat(
            Run.one(Cases.class, "closesACopyOfOne", "tinyheap.handles=" + Session.class.getName())
                .message())
        .containsOnlyOnce("Session.<init>")
        .contains(markedLine());
  }

  @Test
  void aConstructorThatClosesItsObjectClosesNoOther() {
    assertThat(Run.one(Cases.class, "forgetsBesideOneThatClosesItself", IMAGE).message())
        .contains(markedLine());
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

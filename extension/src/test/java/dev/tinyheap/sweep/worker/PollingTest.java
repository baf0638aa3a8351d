package dev.tinyheap.sweep.worker;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class PollingTest {
  private static final StackTraceElement TEST = new StackTraceElement("app.Kit", "verify", null, 1);
  private static final StackTraceElement LIBRARY = new StackTraceElement("app.Io", "get", null, 1);
  private static final StackTraceElement WAIT =
      new StackTraceElement(
          null, "java.base", null, "java.util.concurrent.locks.LockSupport", "parkNanos", null, 1);

  private final Polling polling = new Polling(TEST.getClassName()::equals);

  private boolean after(StackTraceElement... stack) {
    polling.sample(stack);
    return polling.isOn();
  }

  @Test
  void aLoopOfShortWaitsPollsUntilTheLibraryWorks() {
    assertThat(after(TEST)).isFalse();
    assertThat(after(WAIT, TEST)).isTrue();
    assertThat(after(TEST)).isTrue();
    assertThat(after(LIBRARY, TEST)).isFalse();
    assertThat(after(WAIT, LIBRARY, TEST)).isFalse();
  }

  @Test
  void ourOwnWorkInTheLoopSaysNothing() {
    StackTraceElement ours = new StackTraceElement(CleanUp.class.getName(), "match", null, 1);
    assertThat(after(ours, TEST)).isFalse();
    after(WAIT, TEST);
    assertThat(Stream.generate(() -> after(ours, TEST)).limit(20)).containsOnly(true);
  }

  @Test
  void longWorkAfterAWaitIsNoPolling() {
    after(WAIT, TEST);
    assertThat(Stream.generate(() -> after(TEST)).limit(20)).startsWith(true).endsWith(false);
  }
}

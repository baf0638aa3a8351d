package dev.tinyheap.adapter.junit4;

import dev.tinyheap.adapter.common.RunningTest;
import dev.tinyheap.adapter.common.TestSpec;
import dev.tinyheap.agent.weave.Call;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/**
 * Follows the tests that JUnit 3 and 4 announce. Listeners pass an event on to other notifiers, and
 * from one version's to the other's; only the first counts, so no test is watched twice.
 */
final class Notifications {
  /** How an adapter knows a test. The notifier is null until the test has been announced. */
  static final class Handle {
    final Object test;
    volatile @Nullable Object notifier;
    volatile BiConsumer<Object, Throwable> fail = (unused, thrown) -> {};

    Handle(Object test) {
      this.test = test;
    }
  }

  private static final ThreadLocal<Boolean> BUSY = ThreadLocal.withInitial(() -> false);

  private Notifications() {}

  /** Runs code before and after an event, unless that is another one's echo. */
  static @Nullable Runnable first(Call call, Runnable before, Runnable after) {
    if (BUSY.get()) {
      return null;
    }
    BUSY.set(true);
    boolean goesOn = false;
    try {
      before.run();
      goesOn = !call.isAnswered();
    } finally {
      BUSY.set(goesOn);
    }
    return () -> {
      try {
        if (call.thrown() == null) {
          after.run();
        }
      } finally {
        BUSY.set(false);
      }
    };
  }

  /**
   * Begins a test.
   *
   * @param fail reports a failure of a test to this notifier
   */
  static @Nullable RunningTest started(
      Object notifier, Object test, TestSpec spec, BiConsumer<Object, Throwable> fail) {
    RunningTest current = RunningTest.current();
    RunningTest outer = current;
    RunningTest started = null;
    if (current != null
        && current.handle instanceof Handle known
        && (known.notifier == null || known.notifier == notifier)) {
      outer = current.outer();
      if (known.notifier == null && known.test.equals(test)) {
        started = current;
      } else if (current.isStartedByThisThread()) {
        finish(current); // Its runner has gone on without finishing it.
      }
    }
    started = started != null ? started : RunningTest.start(spec, new Handle(test), outer);
    if (started != null) {
      Handle handle = (Handle) started.handle;
      handle.notifier = notifier;
      handle.fail = fail;
    }
    return started;
  }

  static @Nullable RunningTest find(Object notifier, Object test) {
    return RunningTest.find(
        running ->
            running.handle instanceof Handle handle
                && handle.notifier == notifier
                && handle.test.equals(test));
  }

  /** Gives the verdict on a test that has neither failed nor been aborted. */
  static void finish(@Nullable RunningTest running) {
    if (running != null && running.handle instanceof Handle handle) {
      if (handle.notifier == null) {
        running.discard();
        return;
      }
      Throwable found = running.finish(null);
      if (found != null) {
        handle.fail.accept(handle.test, found);
      }
    }
  }
}

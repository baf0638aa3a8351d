package dev.tinyheap.agent;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.watch.ThreadRegistry;
import dev.tinyheap.agent.weave.Call;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.agent.weave.Interceptor;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The two changes to JUnit for which it has no extension point. */
final class RunnerHooks {
  private static final int MAX_CAUSES = 20;

  /** What is to follow the closing of the store that this thread is closing. */
  private static final ThreadLocal<@Nullable List<Runnable>> afterClosing = new ThreadLocal<>();

  private RunnerHooks() {}

  static List<Hook> hooks() {
    return List.of(
        Hook.library("JUnit", "org/junit/platform/commons/util/UnrecoverableExceptions")
            .on("rethrowIfUnrecoverable", "(")
            .around(new Recoverable())
            .optional(),
        Hook.library("JUnit", "org/junit/jupiter/engine/descriptor/AbstractExtensionContext")
            .on("close", "()V")
            .around(new Closing())
            .optional());
  }

  /** Runs an action once JUnit has closed the store that it is closing, or else now. */
  static void afterStoreCloses(Runnable action) {
    List<Runnable> actions = afterClosing.get();
    if (actions == null) {
      action.run();
    } else {
      actions.add(action);
    }
  }

  /** JUnit takes any OutOfMemoryError for the end of the JVM, and stops the whole run. */
  private static final class Recoverable extends Interceptor {
    @Override
    protected void before(Call call) {
      for (Object input : call.inputs()) {
        if (input instanceof OutOfMemoryError error && isOurs(error)) {
          call.answer(null);
        }
      }
    }

    /** Code may put an error of its own in the place of an injected one. */
    private static boolean isOurs(Throwable error) {
      return ThreadRegistry.hasInjected()
          || Stream.iterate(error, Objects::nonNull, Throwable::getCause)
              .limit(MAX_CAUSES)
              .anyMatch(cause -> String.valueOf(cause.getMessage()).contains("TinyHeap"));
    }
  }

  /** A store closes its resources newest first, and ours may not be the oldest. */
  private static final class Closing extends Interceptor {
    private record Frame(@Nullable List<Runnable> outer, List<Runnable> actions) {}

    @Override
    protected void before(Call call) {
      Frame frame = new Frame(afterClosing.get(), new ArrayList<>(1));
      call.keep(frame);
      afterClosing.set(frame.actions);
    }

    @Override
    protected void after(Call call) {
      Frame frame = (Frame) requireNonNull(call.kept());
      afterClosing.set(frame.outer);
      Throwable earlier = call.thrown();
      for (Runnable action : frame.actions) {
        try {
          action.run();
        } catch (AssertionError failure) {
          if (earlier == null) {
            throw failure;
          }
          earlier.addSuppressed(failure);
        }
      }
    }
  }
}

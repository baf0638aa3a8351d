package dev.tinyheap.benchmarks;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.agent.watch.WatchRules;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.heap.config.HeapConfig;
import dev.tinyheap.heap.fault.Faults;
import java.lang.reflect.Method;
import org.jspecify.annotations.Nullable;
import org.junit.platform.commons.support.ReflectionSupport;

/** Runs code as JUnit runs a test: by reflection, deep in the stack, and watched or not. */
final class Stage {
  static final int DEPTH = 75;

  private static final Method TEST =
      ReflectionSupport.findMethod(Stage.class, "test", Runnable.class).orElseThrow();

  /** The frames between the end of the padding and the code. */
  private static final int OWN_FRAMES = 9;

  private @Nullable WatchScope watch;
  private int padding = -1;

  /** Starts watching with the defaults of {@code @TinyHeap}, but for stacks. */
  void watch(boolean stacks) {
    Agent.install();
    HeapConfig config = new HeapConfig();
    config.routed = true;
    config.checkAccess = true;
    config.stacks = stacks;
    watch = WatchScope.open(config, WatchRules.DEFAULT, new Faults());
  }

  /** Stops watching, and makes sure that the figures were not for a heap that saw nothing. */
  void end() {
    if (watch != null) {
      if (watch.heap().summary().allocations() == 0) {
        throw new IllegalStateException("Nothing was redirected.");
      }
      watch.end();
      watch = null;
    }
  }

  void run(Runnable test) {
    if (padding < 0) {
      padding = Math.max(0, DEPTH - OWN_FRAMES - new Throwable().getStackTrace().length);
    }
    below(padding, () -> invoke(test));
  }

  static void below(int frames, Runnable code) {
    if (frames == 0) {
      code.run();
    } else {
      below(frames - 1, code);
    }
  }

  /** Plays the test method. */
  static void test(Runnable code) {
    code.run();
  }

  private void invoke(Runnable test) {
    try {
      WatchScope.Code<?> call = () -> ReflectionSupport.invokeMethod(TEST, null, test);
      if (watch == null) {
        call.run();
      } else {
        watch.call(TEST, call);
      }
    } catch (Throwable e) {
      throw new IllegalStateException(e);
    }
  }
}

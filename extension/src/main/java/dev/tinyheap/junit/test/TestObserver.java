package dev.tinyheap.junit.test;

import java.util.Objects;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.extension.ExtensionContext;

/** Takes part in all tests of one execution of Jupiter. */
public interface TestObserver {
  TestObserver NONE = new TestObserver() {};

  /** Returns the settings that a test is to have. */
  default Settings adjust(Settings settings, ExtensionContext context) {
    return settings;
  }

  /** Is called just before a test's method, or a dynamic test. */
  default void beginning(WatchedTest test) {}

  /**
   * Is called in place of the verdict, while the heap can still be looked at.
   *
   * @return false to have the verdict given all the same
   */
  default boolean ended(WatchedTest test, @Nullable Throwable failure) {
    return false;
  }

  static TestObserver of(ExtensionContext context) {
    return Objects.requireNonNullElse(
        storeOf(context).get(TestObserver.class, TestObserver.class), NONE);
  }

  /** Sets the observer, unless there is one. JUnit closes it at the end if it can be closed. */
  static void register(ExtensionContext context, Supplier<TestObserver> maker) {
    storeOf(context).getOrComputeIfAbsent(TestObserver.class, unused -> maker.get());
  }

  private static ExtensionContext.Store storeOf(ExtensionContext context) {
    return context.getRoot().getStore(ExtensionContext.Namespace.GLOBAL);
  }
}

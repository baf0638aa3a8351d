package dev.tinyheap.core.test;

import org.jspecify.annotations.Nullable;

/** Takes part in all tests that one adapter runs. */
public interface TestObserver {
  TestObserver NONE = new TestObserver() {};

  /**
   * Returns the settings that a test is to have; to hear of the test, make them {@link
   * Settings#observedBy} this. It is not called for a test that sweeps itself.
   *
   * @param takesHeap whether the test's method has a parameter for its heap
   */
  default Settings adjust(Settings settings, boolean takesHeap) {
    return settings;
  }

  /** Is called once a test's scope is open, before its constructor or any set-up code. */
  default void opened(WatchedTest test) {}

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

  /** Is told that a class has set-up code of its own, or an argument provider. */
  default void classSetUpRan(Class<?> testClass) {}
}

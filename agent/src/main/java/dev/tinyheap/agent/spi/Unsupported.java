package dev.tinyheap.agent.spi;

import dev.tinyheap.agent.watch.ExternalMemory;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.agent.weave.Signal;

/** Fails the tests that use what cannot be watched, and says why. */
public final class Unsupported {
  private static final String SOME = "some of the memory that this test uses";

  private Unsupported() {}

  public static String onThisJdk(String what, String why) {
    return "TinyHeap cannot watch "
        + what
        + " on "
        + System.getProperty("java.vm.name")
        + " "
        + Runtime.version()
        + ": "
        + why
        + ". Run the tests on JDK 17 or 25, or upgrade TinyHeap. To run them unwatched, set the JUnit configuration parameter tinyheap.enabled=false.";
  }

  /** Fails the calling thread's test, which has used a source of the JDK that does not work. */
  public static void jdkSource(String why) {
    WatchScope scope = WatchScope.current();
    if (scope != null) {
      scope.omissions().cannotWatch(onThisJdk(SOME, why));
    }
  }

  /** Fails the calling thread's test, if it checks external memory. */
  public static void library(String library, String why) {
    WatchScope scope = ExternalMemory.watcher();
    if (scope != null) {
      scope
          .omissions()
          .cannotWatch(
              "This test uses "
                  + library
                  + " in a version that TinyHeap does not understand, so its native memory may have gone unseen: "
                  + why
                  + ". Upgrade TinyHeap, or use external = External.OFF.");
    }
  }

  /**
   * Begins a hook on a library of external memory. If it does not fit, only that class's users
   * fail.
   */
  public static Hook fenced(String library, String type) {
    return Hook.library(library, type).fencedBy(why -> Signal.of(unused -> library(library, why)));
  }
}

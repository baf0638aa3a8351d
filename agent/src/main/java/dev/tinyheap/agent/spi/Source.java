package dev.tinyheap.agent.spi;

import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.heap.stack.FrameRules;
import java.util.List;

/** One way in which code gets memory: how to see it, how to prove that we do, and its rules. */
public interface Source {
  List<Hook> hooks(Installation installation);

  /**
   * Returns parts of the internal names of its libraries' classes, such as {@code netty/buffer/}.
   * If it gives any, {@link #hooks} is not called until such a class is loaded, and then perhaps
   * more than once.
   */
  default List<String> awaitedPackages() {
    return List.of();
  }

  /** Is told of each outermost scope that checks external memory, before its code runs. */
  default void begin(WatchScope scope, Installation installation) {}

  /** Says what this source's classes mean on a stack. */
  default void describeFrames(FrameRules rules) {}

  /**
   * Makes each hook on the JDK fire, from a nested class named {@code Probe}, whose calls count as
   * a user's. A library is absent at that time: its hooks are checked as its classes are loaded.
   */
  default void selfTest(SelfTest test) throws Exception {}

  /**
   * Returns the public methods through which all use of this source passes, not yet woven. Should
   * its self-test fail, only the tests that call one of them fail. With none, all tests do.
   */
  default List<Hook> entrances() {
    return List.of();
  }

  /**
   * Tells whether the self-test waits until a test passes an entrance. That keeps it out of the
   * install time, and suits a source whose hooks no other relies on.
   */
  default boolean isTestedAtFirstUse() {
    return isExternal();
  }

  /** Tells whether all of its memory is external, and so unwatched where that is turned off. */
  default boolean isExternal() {
    return false;
  }
}

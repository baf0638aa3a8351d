package dev.tinyheap.sweep.holders;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.agent.observe.Callee;
import dev.tinyheap.sweep.facts.RunRequest;
import dev.tinyheap.sweep.path.Frame;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;

/** Hooks the methods that a {@link MethodTrace} follows. */
public final class TraceHooks {
  private TraceHooks() {}

  /** Has the calls of these methods told to the present run, and to all later ones. */
  public static void follow(Collection<Frame> methods) {
    List<Callee> missing =
        methods.stream()
            .map(TraceHooks::calleeOf)
            .filter(method -> !Agent.observer().observes(method))
            .toList();
    Set<String> busy = missing.isEmpty() ? Set.of() : busyClasses();
    Agent.observer()
        .observeMethods(missing.stream().filter(method -> !busy.contains(method.type())).toList());
  }

  /**
   * Frames that are running lose their lines when their class changes, as an event loop's would.
   */
  private static Set<String> busyClasses() {
    return Thread.getAllStackTraces().values().stream()
        .flatMap(Arrays::stream)
        .map(StackTraceElement::getClassName)
        .collect(Collectors.toSet());
  }

  /** Tells whether the methods nearest to the target can be traced only before they have run. */
  public static boolean needsNewJvm(RunRequest request) {
    return request.traced().stream()
        .filter(frame -> !frame.isAllocator())
        .limit(2)
        .anyMatch(
            frame ->
                !Agent.observer().observes(calleeOf(frame))
                    && busyClasses().contains(frame.type()));
  }

  static Callee calleeOf(Frame frame) {
    return new Callee(frame.type(), frame.method(), frame.descriptor(), false);
  }
}

package dev.tinyheap.sweep.holders;

import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.core.finding.Throwables;
import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.heap.stack.FrameRules;
import dev.tinyheap.sweep.facts.Leftover;
import dev.tinyheap.sweep.path.Frame;
import dev.tinyheap.sweep.path.StackSplitter;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Stream;

/**
 * What has come of a failed {@code malloc} in a native library. Native calls cannot be traced, so
 * this goes by the two stacks, and by what pointed to the block at the failure.
 */
public final class NativeFailure {
  private final StackSplitter testCode;
  private final List<Frame> failing;
  private final List<Frame> library;
  private final WatchScope.Moment failure;

  /** The blocks to which nothing in native memory pointed then: Java had them, or a C variable. */
  private final Set<Long> leaders = new HashSet<>();

  private final Map<List<Frame>, Long> newestLeaders = new HashMap<>();

  /** Must be called as the allocation fails. */
  public NativeFailure(WatchScope watch, StackSplitter testCode, AllocationStack failing) {
    this.testCode = testCode;
    this.failing = testCode.split(failing).all();
    this.library = testCode.split(failing).library();
    this.failure = watch.now();
    for (Leak leak :
        nativePart(this.failing).isEmpty() ? List.<Leak>of() : watch.leaksWithHandles()) {
      if (leak.info().api() == Api.NATIVE_LIBRARY) {
        leaders.add(leak.serial());
        newestLeaders.merge(framesOf(leak), leak.serial(), Math::max);
      }
    }
  }

  /** A NULL has no error of ours to follow. So any counts that has come out of the failed call. */
  public boolean isToldBy(Throwable thrown) {
    return !nativePart(library).isEmpty()
        && Throwables.causesOf(thrown).stream()
            .flatMap(cause -> Arrays.stream(cause.getStackTrace()))
            .map(Frame::of)
            .anyMatch(library.get(library.size() - 1)::isInMethodOf);
  }

  /** Puts the native function that has dropped a block, if one has, before its holders in Java. */
  public List<Leftover.Holder> before(List<Leftover.Holder> holders, Leak unreachable) {
    if (nativePart(failing).isEmpty()
        || unreachable.info().api() != Api.NATIVE_LIBRARY
        || !wasLostNatively(unreachable)) {
      return holders;
    }
    Frame dropper = Frame.of(fork(nativePart(framesOf(unreachable))).element());
    return Stream.concat(
            Stream.of(
                new Leftover.Holder(
                    dropper, "", false, true, false, false, false, false, false, true)),
            holders.stream())
        .toList();
  }

  private boolean wasLostNatively(Leak leak) {
    boolean isOlder = !failure.isBefore(leak);
    if (isOlder && !leaders.contains(leak.serial())) {
      return true;
    }
    List<Frame> frames = framesOf(leak);
    List<Frame> callers = javaPart(frames);
    if (callers.isEmpty() || !callers.equals(javaPart(failing))) {
      return false;
    }
    // An earlier turn of a loop in Java has the same frames, and may have returned its block.
    boolean mayHaveReturned = callers.get(0).line() > 0 || callers.get(0).mayReturnMemory();
    return !mayHaveReturned
        || (!frames.equals(failing)
            && (!isOlder || Objects.equals(newestLeaders.get(frames), leak.serial())));
  }

  /** Returns the failing stack's frame in the function where the other one parts from it. */
  private Frame fork(List<Frame> other) {
    List<Frame> own = nativePart(failing);
    int at = own.size() - 1;
    int there = other.size() - 1;
    if (there < 0 || !own.get(at).isInMethodOf(other.get(there))) {
      return own.get(0);
    }
    while (at > 0
        && there > 0
        && own.get(at).equals(other.get(there))
        && own.get(at - 1).isInMethodOf(other.get(there - 1))) {
      at--;
      there--;
    }
    return own.get(at);
  }

  private List<Frame> framesOf(Leak leak) {
    return testCode.split(leak.info().stack()).all();
  }

  private static List<Frame> nativePart(List<Frame> frames) {
    return frames.stream().takeWhile(frame -> FrameRules.isNative(frame.element())).toList();
  }

  private static List<Frame> javaPart(List<Frame> frames) {
    return frames.subList(nativePart(frames).size(), frames.size());
  }
}

package dev.tinyheap.junit.suitesweep.worker;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.junit.finding.Crashes;
import dev.tinyheap.junit.suitesweep.facts.CallAllocation;
import dev.tinyheap.junit.suitesweep.facts.CleanRun;
import dev.tinyheap.junit.suitesweep.facts.Ending;
import dev.tinyheap.junit.suitesweep.facts.RunFacts;
import dev.tinyheap.junit.suitesweep.facts.RunRequest;
import dev.tinyheap.junit.suitesweep.path.SplitStack;
import dev.tinyheap.junit.suitesweep.path.TestCode;
import dev.tinyheap.junit.test.LateFrees;
import dev.tinyheap.junit.test.Settings;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * Fails one allocation in each of several calls, and makes each call again. Most retries show
 * nothing, and one such run stands for them all. If anything is amiss, it vouches for none.
 */
final class RetryingRun extends ObservedRun {
  private final LeftoverSearch leftovers;
  private final Set<CallAllocation> retried = ConcurrentHashMap.newKeySet();
  private volatile boolean anyFailed;
  private volatile boolean amiss;

  /** What is noted about a call in which an allocation has failed. */
  private record Failed(CallAllocation allocation, boolean isSecondCall) {}

  RetryingRun(
      RunRequest request, CleanRun clean, WatchScope watch, TestCode testCode, Settings settings) {
    super(request, watch, testCode);
    this.leftovers = new LeftoverSearch(watch, testCode, values, clean, settings);
  }

  @Override
  boolean allocating(Faults.Request allocation, SplitStack stack, @Nullable TestCall call) {
    if (call == null
        || call.note != null
        || !request.retried().contains(call.latest(stack.key()))) {
      return false;
    }
    call.note = new Failed(call.latest(stack.key()), false);
    anyFailed = true;
    return true;
  }

  @Override
  void before(TestCall call) {}

  @Override
  boolean after(TestCall call) {
    Throwable thrown = call.thrown;
    if (thrown != null && Crashes.isCrash(thrown)) {
      amiss = true; // The test may catch it.
    }
    if (!(call.note instanceof Failed failed)) {
      return false;
    }
    if (failed.isSecondCall != (thrown == null)) {
      amiss = true;
    } else if (failed.isSecondCall) {
      retried.add(failed.allocation);
    } else {
      call.note = new Failed(failed.allocation, true);
      return true;
    }
    return false;
  }

  @Override
  boolean hasFailed() {
    return anyFailed;
  }

  @Override
  RunFacts facts(Ending ending, Map<String, Long> pauses) {
    if (ending.passed() && !leftovers.unusual().isEmpty()) {
      LateFrees.waitOut(watch, requireNonNull(request.clean()).lateWaitMillis());
    }
    return ending.passed()
            && !amiss
            && watch.takeErrors().isEmpty()
            && leftovers.unusual().isEmpty()
        ? RunFacts.ofRetries(Set.copyOf(retried))
        : RunFacts.of(ending, null);
  }
}

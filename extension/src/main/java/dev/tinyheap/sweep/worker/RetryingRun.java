package dev.tinyheap.sweep.worker;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.core.finding.Crashes;
import dev.tinyheap.core.test.LateFrees;
import dev.tinyheap.core.test.Settings;
import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.sweep.facts.CallAllocation;
import dev.tinyheap.sweep.facts.CleanRun;
import dev.tinyheap.sweep.facts.Ending;
import dev.tinyheap.sweep.facts.RunFacts;
import dev.tinyheap.sweep.facts.RunRequest;
import dev.tinyheap.sweep.path.SplitStack;
import dev.tinyheap.sweep.path.StackSplitter;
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
      RunRequest request,
      CleanRun clean,
      WatchScope watch,
      StackSplitter testCode,
      Settings settings) {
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

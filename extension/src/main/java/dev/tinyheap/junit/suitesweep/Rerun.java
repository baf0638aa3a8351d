package dev.tinyheap.junit.suitesweep;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.agent.observe.CodeObserver;
import dev.tinyheap.agent.watch.WatchRules;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.junit.report.CrashTrail;
import dev.tinyheap.junit.test.Settings;
import dev.tinyheap.junit.test.TestObserver;
import dev.tinyheap.junit.test.WatchedTest;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** One more execution of one test: clean, or with one allocation failing. */
final class Rerun implements TestObserver, CodeObserver.Listener {
  /** The so-manyth call that one line of a test has made. */
  record TestCall(CodeObserver.@Nullable Line line, long ordinal) {}

  final RunId id;
  final Holdings holdings = new Holdings();

  /** Of a clean run: the first allocation on each path. */
  final Map<SweepProgress.Path, Long> paths = Collections.synchronizedMap(new LinkedHashMap<>());

  private final TestCode testCode;
  private final CrashTrail trail;
  private final Inquiry.@Nullable Outcome clean;
  private final @Nullable TestCall suspectCall;
  private final Set<String> suspectMethods;
  private Predicate<Leak> mayBeLost = any -> true;
  private final CodeObserver observer = Agent.observer();
  private final Map<List<StackTraceElement>, TestCall> latestCalls = new HashMap<>();
  private volatile @Nullable WatchedTest test;
  private volatile @Nullable Activations activations;
  private volatile @Nullable Pickups pickups;

  private volatile Inquiry.@Nullable Injection injection;
  private volatile Inquiry.@Nullable Outcome outcome;
  private volatile boolean judging;
  private volatile boolean abandoned;

  /**
   * Prepares a run.
   *
   * @param earlier the clean run, or the run whose suspicion this one is to look into; null if this
   *     is the clean one
   */
  Rerun(RunId id, TestCode testCode, CrashTrail trail, Inquiry.@Nullable Outcome earlier) {
    this.id = id;
    this.testCode = testCode;
    this.trail = trail;
    Inquiry.Injection suspect = earlier == null ? null : earlier.injection();
    this.clean = earlier == null || suspect == null ? earlier : earlier.clean();
    this.suspectCall = suspect == null ? null : suspect.call();
    this.suspectMethods =
        suspect == null
            ? Set.of()
            : testCode.libraryFrames(suspect.request().info().stack()).stream()
                .map(CodeObserver::nameOf)
                .collect(Collectors.toSet());
  }

  /** Spares the searches that cannot find one of these blocks. */
  Rerun following(Set<Inquiry.BlockId> lost) {
    mayBeLost = leak -> lost.contains(Inquiry.BlockId.of(leak));
    return this;
  }

  /** Has this clean run tell which blocks its test fetches and releases. */
  Rerun noting(@Nullable Pickups wanted) {
    pickups = wanted;
    return this;
  }

  /** Returns null if the test did not run, or did not end. */
  Inquiry.@Nullable Outcome outcome() {
    return abandoned ? null : outcome;
  }

  /** Tells whether the time that passes may be ours. */
  boolean isBeingJudged() {
    return judging || suspectCall != null;
  }

  /** Ends the watch of a run that hangs, and returns the threads that it has started. */
  List<Thread> abandon() {
    abandoned = true;
    WatchedTest running = test;
    if (running == null) {
      return List.of();
    }
    List<Thread> threads = running.watch.liveThreads();
    running.end();
    return threads;
  }

  @Override
  public Settings adjust(Settings settings, boolean takesHeap) {
    return Objects.requireNonNullElse(OrdinaryRun.swept(settings, takesHeap), settings)
        .with(WatchRules.Option.DAEMON_THREADS)
        .observedBy(this);
  }

  @Override
  public void beginning(WatchedTest watched) {
    if (abandoned || !RunId.testOf(watched.name.id()).equals(id.test())) {
      return;
    }
    test = watched;
    activations = suspectCall == null ? null : new Activations(watched.watch, mayBeLost);
    Faults faults = watched.watch.faults();
    if (id.allocation() == 0) {
      faults.follow(watched.settings.filter());
      faults.listen(this::notePath);
    } else {
      faults.follow(watched.settings.filter().window(id.allocation() - 1, 1));
      faults.listen(request -> {}); // So that stacks are taken, even with stacks off.
      faults.onFirstFailure(this::failing);
    }
  }

  @Override
  public boolean ended(WatchedTest watched, @Nullable Throwable failure) {
    if (watched == test && !abandoned) {
      judging = true;
      tellPickups(Pickups::settle);
      Activations observed = activations;
      Inquiry inquiry = new Inquiry(watched, holdings, testCode, failure);
      outcome =
          clean == null
              ? inquiry.ofCleanRun()
              : inquiry.after(
                  injection, clean, observed == null ? List.of() : observed.atFailure());
    }
    return true;
  }

  private void notePath(Faults.Request request) {
    List<StackTraceElement> frames = testCode.libraryFrames(request.info().stack());
    if (!frames.isEmpty()) {
      TestCall call = callOf(request);
      paths.putIfAbsent(
          new SweepProgress.Path(frames, call.equals(latestCalls.put(frames, call))),
          request.number());
    }
  }

  private void failing(Faults.Request request) {
    trail.failing(request);
    injection = new Inquiry.Injection(request, callOf(request));
    Activations observed = activations;
    if (observed != null) {
      observed.failing();
    }
  }

  private TestCall callOf(Faults.Request request) {
    return latestCallFrom(testCode.callerOf(request.info().stack()));
  }

  private TestCall latestCallFrom(CodeObserver.@Nullable Line line) {
    return new TestCall(line, line == null ? 0 : observer.callsFrom(line));
  }

  @Override
  public void calling() {
    Reruns.stopIfAbandoned();
    tellPickups(Pickups::calling);
  }

  private void tellPickups(BiConsumer<Pickups, WatchScope> event) {
    Pickups wanted = pickups;
    WatchedTest running = test;
    if (wanted != null && running != null) {
      event.accept(wanted, running.watch);
    }
  }

  @Override
  public void received(Object value, CodeObserver.Line line) {
    holdings.received(value, line);
  }

  @Override
  public void received(long value) {
    holdings.received(value);
  }

  @Override
  public void returning(Object value) {
    holdings.returning(value);
  }

  @Override
  public void releasing(Object value, String method) {
    holdings.releasing(value, method);
    handingBack(value);
  }

  @Override
  public void handingBack(Object value) {
    Holdings.Name name = pickups == null ? null : holdings.nameOf(value);
    if (name != null) {
      tellPickups((wanted, watch) -> wanted.releasing(name, watch));
    }
  }

  @Override
  public void retaining(Object value) {
    holdings.retaining(value);
  }

  @Override
  public @Nullable Consumer<@Nullable Object> entering(
      String method, Supplier<List<Object>> inputs) {
    Activations observed = activations;
    if (observed == null
        || injection != null
        || !suspectMethods.contains(method)
        || !latestCallFrom(requireNonNull(suspectCall).line()).equals(suspectCall)) {
      return null;
    }
    return observed.enter(method, inputs.get());
  }
}

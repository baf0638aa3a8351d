package dev.tinyheap.sweep.worker;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.agent.code.CodeRoles;
import dev.tinyheap.agent.probe.Probe;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.core.blame.Crashes;
import dev.tinyheap.core.finding.Throwables;
import dev.tinyheap.heap.MemoryError;
import dev.tinyheap.heap.check.DiagnosedError;
import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.heap.stack.FrameRules;
import dev.tinyheap.heap.text.Text;
import dev.tinyheap.sweep.facts.CallResult;
import dev.tinyheap.sweep.facts.Harm;
import dev.tinyheap.sweep.facts.Injection;
import dev.tinyheap.sweep.facts.LabelledStack;
import dev.tinyheap.sweep.facts.Mode;
import dev.tinyheap.sweep.path.Frame;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The memory errors and crashes of a run, each with the call of the test's that it came in. */
final class HarmLog {
  private static final int MAX_HARMS = 10;

  private static final int NEAR_BYTES = 4096;

  private final WatchScope watch;
  private final TestValues values;
  private final CallResult usualResult;
  private final List<Harm> harms = new ArrayList<>();
  private final Set<Throwable> seen = Collections.newSetFromMap(new IdentityHashMap<>());
  private final Mode mode;
  private @Nullable TestCall failed;
  private @Nullable Injection injection;
  private boolean testIsDisturbed;
  private boolean closed;

  HarmLog(WatchScope watch, TestValues values, CallResult usualResult, Mode mode) {
    this.mode = mode;
    this.watch = watch;
    this.values = values;
    this.usualResult = usualResult;
  }

  synchronized void failing(@Nullable TestCall call, Injection reached) {
    injection = reached;
    failed = call;
  }

  /** Once calls have been added, the test's own may stumble over what those have released. */
  synchronized void before(TestCall call, boolean callsWereAdded) {
    if (call.outer == null) {
      look(null, Harm.When.OUTSIDE_CALLS);
    }
    testIsDisturbed |= callsWereAdded;
  }

  synchronized void after(TestCall call, Harm.When when) {
    if (testIsDisturbed && when != Harm.When.IN_RELEASE) {
      watch.takeKnownErrors();
    } else {
      look(call, when);
    }
  }

  synchronized void beforeAddedCall() {
    look(null, Harm.When.OUTSIDE_CALLS);
    testIsDisturbed = true;
  }

  synchronized void afterAddedCall(TestCall call, boolean counts) {
    // Once an added call has been passed something stale, they no longer fit what the test has
    // done.
    if (counts
        && harms.stream()
            .noneMatch(harm -> harm.when() == Harm.When.IN_ADDED_RELEASE && harm.badInput())) {
      look(call, Harm.When.IN_ADDED_RELEASE);
    } else {
      watch.takeKnownErrors();
    }
  }

  /**
   * A crash in a call that was not observed, such as a reflective one, shows only in the test's
   * failure.
   */
  synchronized void testFailed(Throwable failure) {
    List<Frame> library = libraryFrames(List.of(failure.getStackTrace()));
    Injection reached = injection;
    if (reached != null
        && !closed
        && !testIsDisturbed
        && !library.isEmpty()
        && seen.add(failure)
        && isNewCrash(failure, Harm.When.IN_LATER_CALL)) {
      boolean sameClass =
          library.get(library.size() - 1).type().equals(reached.failedCall().type());
      harms.add(crash(failure, Harm.When.IN_LATER_CALL, library, sameClass, false));
    }
  }

  private static Harm crash(
      Throwable thrown,
      Harm.When when,
      List<Frame> library,
      boolean onSameObject,
      boolean badInput) {
    List<StackTraceElement> stack = Stacks.ofTest(thrown.getStackTrace());
    return new Harm(
        null,
        Text.shorten(thrown.toString(), 300),
        when,
        library,
        List.of(),
        onSameObject,
        badInput,
        List.of(
            new LabelledStack(stack.isEmpty() ? "  thrown with no stack." : "  thrown:", stack)));
  }

  /**
   * Takes a last look, for damage that no check has caught too. What comes later is our own doing.
   */
  synchronized void close() {
    if (!closed && !testIsDisturbed) {
      watch
          .takeErrors()
          .forEach(error -> harms.add(describe(error, null, Harm.When.OUTSIDE_CALLS)));
    }
    closed = true;
  }

  synchronized List<Harm> all() {
    return List.copyOf(harms);
  }

  private void look(@Nullable TestCall call, Harm.When when) {
    if (closed || harms.size() >= MAX_HARMS) {
      return;
    }
    for (DiagnosedError error : watch.takeKnownErrors()) {
      if (call != null || !testIsDisturbed) {
        harms.add(describe(error, call, when));
      }
    }
    Throwable thrown = call == null ? null : call.thrown;
    if (call != null && thrown != null && seen.add(thrown) && isNewCrash(thrown, when)) {
      // A library may throw an exception that it has made beforehand, with no stack.
      List<Frame> library =
          thrown.getStackTrace().length == 0 && !call.isOfJdk()
              ? List.of(call.frame())
              : libraryFrames(List.of(thrown.getStackTrace()));
      if (!library.isEmpty()) {
        harms.add(
            crash(
                thrown,
                when,
                library,
                isOnSameObject(call),
                isAfterwards(when) && (passesObjects(call) || wasGivenUp(call))));
      }
    }
  }

  /** After a retry, the test's own failure tells of a later crash. */
  private boolean isNewCrash(Throwable thrown, Harm.When when) {
    return Crashes.isCrash(thrown)
        && (when != Harm.When.IN_LATER_CALL || mode == Mode.ONCE)
        && !comesFromInjection(thrown)
        && !thrown.getClass().getName().equals(usualResult.thrown());
  }

  private Harm describe(DiagnosedError error, @Nullable TestCall call, Harm.When when) {
    List<Frame> library = List.of();
    List<Frame> freed = List.of();
    List<LabelledStack> stacks = new ArrayList<>();
    for (DiagnosedError.Place place : error.places()) {
      stacks.add(
          new LabelledStack(
              "  " + place.heading() + ":",
              Stacks.ofTest(place.frames().toArray(new StackTraceElement[0]))));
      if (place.event().equals("freed")) {
        freed = libraryFrames(place.frames());
      } else if (library.isEmpty() && error.wasOnlyFound() == place.event().equals("allocated")) {
        // Where damage was merely found says nothing about it, but where its block came from does.
        library = libraryFrames(place.frames());
      }
    }
    boolean badInput =
        call != null
            && isAfterwards(when)
            && (passesBadAddress(call, error)
                || wasGivenUp(call)
                || (!freed.isEmpty() && mayHaveBeenPassedOn(call)));
    return new Harm(
        error.kind().name(),
        error.headline(),
        error.wasOnlyFound() && isAfterwards(when) ? Harm.When.OUTSIDE_CALLS : when,
        library,
        freed,
        call != null && isOnSameObject(call),
        badInput,
        stacks);
  }

  private static boolean isAfterwards(Harm.When when) {
    return when != Harm.When.IN_FAILED_CALL && when != Harm.When.IN_SECOND_CALL;
  }

  private boolean passesBadAddress(TestCall call, DiagnosedError error) {
    boolean isNull = error.kind() == MemoryError.Kind.NULL_ADDRESS;
    for (Object argument : call.arguments()) {
      if (argument instanceof Long address
          && error.address() - address >= 0
          && error.address() - address < NEAR_BYTES
          && (isNull
              ? address <= 0
              : address == error.address() || !watch.heap().isLive(address))) {
        return true;
      }
    }
    return false;
  }

  /**
   * Tells whether a call uses an object that the test has released, or passed to the failed call.
   */
  private boolean wasGivenUp(TestCall call) {
    List<@Nullable Object> passed = failed == null ? List.of() : failed.arguments();
    for (Object operand : call.operands) {
      TestValues.Value value = operand instanceof Long ? null : values.of(operand);
      if (value != null && (value.released || passed.stream().anyMatch(each -> each == operand))) {
        return true;
      }
    }
    return false;
  }

  /** After a failure, any object from the test may be or hold a null that it did not expect. */
  private boolean passesObjects(TestCall call) {
    Object own = failed == null ? null : failed.receiver();
    return call.arguments().stream()
        .anyMatch(
            argument -> argument == null || (argument != own && !Repeatability.isValue(argument)));
  }

  /** What the test uses here may have been part of an object that it gave to the failed call. */
  private boolean mayHaveBeenPassedOn(TestCall call) {
    return failed != null
        && !isOnSameObject(call)
        && !failed.arguments().stream().allMatch(Repeatability::isValue);
  }

  private boolean isOnSameObject(TestCall call) {
    return failed != null
        && (call.callee.isStatic()
            ? failed.callee.isStatic() && call.callee.type().equals(failed.callee.type())
            : call.receiver() != null && call.receiver() == failed.receiver());
  }

  /** Returns the innermost frames up to the first of test code, less the JDK's. */
  static List<Frame> libraryFrames(List<StackTraceElement> frames) {

    return frames.stream()
        .filter(frame -> !FrameRules.isJdk(frame))
        .takeWhile(
            frame ->
                !Agent.observer().isTestCode(frame.getClassName())
                    && !CodeRoles.isTool(frame.getClassName()))
        .map(Frame::of)
        .toList();
  }

  /** Looks among a throwable's causes and what it has suppressed. */
  static boolean comesFromInjection(Throwable thrown) {
    return Throwables.causesOf(thrown).stream()
        .flatMap(cause -> Stream.concat(Stream.of(cause), Arrays.stream(cause.getSuppressed())))
        .anyMatch(HarmLog::isInjected);
  }

  static boolean isInjected(Throwable thrown) {
    return Faults.isInjected(thrown) || Probe.hasThrown(thrown);
  }
}

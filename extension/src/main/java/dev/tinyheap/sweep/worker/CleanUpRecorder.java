package dev.tinyheap.sweep.worker;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.observe.Callee;
import dev.tinyheap.agent.observe.CodeSite;
import dev.tinyheap.agent.observe.Reachability;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.sweep.facts.CleanUpStep;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Learns from a clean run which of the test's calls get its memory freed, whatever their names. */
final class CleanUpRecorder {
  private static final int MAX_CALLS = 20_000;

  /** What is noted about each call. */
  private static final class Note {
    final long position;
    final long liveBefore;
    final boolean onTestThread;
    TestValues.@Nullable Value @Nullable [] operands;

    /** For each operand that is a number or a text, the call that may have returned it. */
    @Nullable TestCall @Nullable [] plainSources;

    /** The change in live blocks that calls within this one have made. */
    long nestedChange;

    boolean frees;

    Note(long position, long liveBefore, boolean onTestThread) {
      this.position = position;
      this.liveBefore = liveBefore;
      this.onTestThread = onTestThread;
    }
  }

  private final WatchScope watch;
  private final TestValues values;
  private final Thread testThread;
  private final AtomicLong positions = new AtomicLong();
  private final List<TestCall> freeing = new ArrayList<>();
  private final List<TestCall> others = new ArrayList<>();

  CleanUpRecorder(WatchScope watch, TestValues values, Thread testThread) {
    this.watch = watch;
    this.values = values;
    this.testThread = testThread;
  }

  void before(TestCall call) {
    call.note =
        new Note(
            positions.incrementAndGet(), watch.liveBlocks(), Thread.currentThread() == testThread);
  }

  /** Returns whether the call has freed anything. */
  boolean after(TestCall call) {
    Note note = noteOf(call);
    long change = watch.liveBlocks() - note.liveBefore;
    if (call.outer != null) {
      noteOf(call.outer).nestedChange += change;
    }
    note.frees = change < note.nestedChange;
    boolean active = note.frees || call.hasAllocated();
    if (active || call.name.turn() <= CodeSite.TURNS) {
      remember(call, note, active);
    }
    return note.frees;
  }

  private synchronized void remember(TestCall call, Note note, boolean active) {
    note.operands = Arrays.stream(call.operands).map(values::of).toArray(TestValues.Value[]::new);
    note.plainSources =
        Arrays.stream(call.operands).map(values::sourceOfPlain).toArray(TestCall[]::new);
    for (TestValues.Value value : note.operands) {
      if (value != null) {
        value.lastUse = Math.max(value.lastUse, note.position);
        value.lastActiveUse = Math.max(value.lastActiveUse, active ? note.position : 0);
      }
    }
    List<TestCall> calls =
        note.frees || call.isClose() ? freeing : active || !returnsNoValue(call) ? null : others;
    if (calls != null
        && call.thrown == null
        && !call.callee.isConstructor()
        && calls.size() < MAX_CALLS
        && mayBeAdded(call, note)) {
      calls.add(call);
    }
  }

  /**
   * A callback runs when its library says so. Out of turn it may release an object, but must not
   * hand one over.
   */
  private static boolean mayBeAdded(TestCall call, Note note) {
    return (note.onTestThread && !call.isInCallback()) || call.operands.length == 1;
  }

  synchronized List<CleanUpStep> steps() {
    Set<Callee> releasers =
        freeing.stream()
            .filter(call -> !call.hasAllocated() && !call.isOfJdk())
            .map(call -> call.callee)
            .collect(Collectors.toSet());
    TreeMap<Long, CleanUpStep> steps = new TreeMap<>();
    freeing.forEach(call -> add(call, CleanUpStep.Role.RELEASES, steps));
    for (TestCall call : others) {
      if (releasers.contains(call.callee)) {
        add(call, CleanUpStep.Role.RELEASES, steps);
      } else if (isLastUse(call)) {
        add(call, CleanUpStep.Role.MAY_RELEASE, steps);
      }
    }
    return List.copyOf(steps.values());
  }

  private static boolean isLastUse(TestCall call) {
    Note note = noteOf(call);
    TestValues.Value only = call.operands.length == 1 ? requireNonNull(note.operands)[0] : null;
    return only != null && only.lastUse == note.position && !call.isOfJdk();
  }

  /** Adds a call, and those that have fetched its operands without allocating. */
  private void add(TestCall first, CleanUpStep.Role firstRole, Map<Long, CleanUpStep> steps) {
    Deque<TestCall> calls = new ArrayDeque<>(List.of(first));
    while (!calls.isEmpty()) {
      TestCall call = calls.pop();
      Note note = noteOf(call);
      if (note.operands == null || (call != first && steps.containsKey(note.position))) {
        continue;
      }
      CleanUpStep.Role role = call == first ? firstRole : CleanUpStep.Role.FETCHES;
      List<CleanUpStep.Operand> operands = new ArrayList<>();
      for (int i = 0; i < call.operands.length; i++) {
        TestValues.Value value = note.operands[i];
        TestCall plainSource = requireNonNull(note.plainSources)[i];
        operands.add(
            plainSource != null && plainSource.callee.type().equals(call.callee.type())
                ? new CleanUpStep.Operand(plainSource.name, false, false, null)
                : operand(
                    call.operands[i],
                    value,
                    role == CleanUpStep.Role.RELEASES && givesUp(call, i, value)));
        TestCall source = value == null ? null : value.source;
        if (source != null && !source.hasAllocated() && !source.callee.isConstructor()) {
          calls.push(source);
        }
      }
      steps.put(
          note.position,
          new CleanUpStep(call.name, call.callee, role, operands, note.onTestThread));
    }
  }

  /**
   * A call with arguments gives those up, and not its receiver, which may be a pool or a pipeline.
   */
  private static boolean givesUp(TestCall call, int index, TestValues.@Nullable Value value) {
    boolean isReceiver = index == 0 && call.callee.hasReceiver();
    return value != null
        && (call.isClose()
            || (value.lastActiveUse <= noteOf(call).position
                && returnsNoValue(call)
                && (!isReceiver
                    || call.arguments().stream()
                        .noneMatch(each -> each != null && Reachability.mayHoldMemory(each)))));
  }

  private static CleanUpStep.Operand operand(
      @Nullable Object object, TestValues.@Nullable Value value, boolean givenUp) {
    boolean constant =
        object != null
            && (!Reachability.mayHoldMemory(object)
                || (value != null && value.origin == CodeSite.Origin.STATIC_FIELD)
                || (object.getClass().isHidden()
                    && object.getClass().getDeclaredFields().length == 0));
    return new CleanUpStep.Operand(
        value == null ? null : value.name, givenUp, object == null, constant ? object : null);
  }

  private static boolean returnsNoValue(TestCall call) {
    return call.callee.resultType() == 'V' || call.callee.resultType() == 'Z';
  }

  private static Note noteOf(TestCall call) {
    return (Note) requireNonNull(call.note);
  }
}

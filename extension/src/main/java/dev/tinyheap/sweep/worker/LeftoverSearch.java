package dev.tinyheap.sweep.worker;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.agent.code.CodeRoles;
import dev.tinyheap.agent.observe.Reachability;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.core.finding.LeakGroup;
import dev.tinyheap.core.test.Settings;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.junit.Leaks;
import dev.tinyheap.sweep.facts.CleanRun;
import dev.tinyheap.sweep.facts.LabelledStack;
import dev.tinyheap.sweep.facts.Leftover;
import dev.tinyheap.sweep.holders.Allocators;
import dev.tinyheap.sweep.holders.MethodTrace;
import dev.tinyheap.sweep.holders.NativeFailure;
import dev.tinyheap.sweep.path.Frame;
import dev.tinyheap.sweep.path.SplitStack;
import dev.tinyheap.sweep.path.StackSplitter;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Describes the blocks that are live at the end of a run. */
final class LeftoverSearch {
  /** Of many blocks from one stack, only so many are traced to their holders. */
  private static final int TRACED_BLOCKS = 20;

  private final WatchScope watch;
  private final StackSplitter testCode;
  private final TestValues values;
  private final CleanRun clean;
  private final Settings settings;
  private final List<Object> moreRoots = new CopyOnWriteArrayList<>();
  private final List<TestCall> failedReleases = new CopyOnWriteArrayList<>();
  private volatile AllocationStack failing = AllocationStack.NONE;
  private volatile @Nullable TestCall failed;
  private volatile @Nullable NativeFailure natives;
  private volatile WatchScope.@Nullable Moment callStart;
  private volatile WatchScope.@Nullable Moment failure;
  private List<Leak> beforeClosing = List.of();
  private final Set<Long> passedIn = new HashSet<>();

  LeftoverSearch(
      WatchScope watch,
      StackSplitter testCode,
      TestValues values,
      CleanRun clean,
      Settings settings) {
    this.watch = watch;
    this.testCode = testCode;
    this.values = values;
    this.clean = clean;
    this.settings = settings;
  }

  void failing(AllocationStack stack, @Nullable TestCall call) {
    failing = stack;
    failed = call;
    natives = new NativeFailure(watch, testCode, stack);
    failure = watch.now();
    callStart =
        requireNonNullElse(call == null ? null : call.outermost().firstAllocation, watch.now());
  }

  /** An exception may carry what a caller has to free. */
  void alsoFrom(Throwable failure) {
    moreRoots.add(failure);
  }

  void releaseThrew(TestCall release) {
    failedReleases.add(release);
  }

  /** Tells whether a future, say, holds the injected error where the test could have looked. */
  boolean leadsToInjectedError() {
    List<Object> roots = values.all().stream().map(value -> value.object).toList();
    return Agent.observer()
        .searchFor(List.of())
        .finds(roots, object -> object instanceof Throwable error && HarmLog.isInjected(error));
  }

  boolean tellsOfNativeFailure(Throwable thrown) {
    return natives != null && natives.isToldBy(thrown);
  }

  static boolean isLeftToCollector(Leak leak) {
    return leak.info().kind().leakRule() != AllocationKind.LeakRule.ALWAYS;
  }

  /** Returns the live blocks of kinds that the clean run does not leave. */
  List<Leak> unusual() {
    return watch.liveBlocks() == 0
        ? List.of()
        : watch.leaksWithHandles().stream().filter(leak -> !leaksAnyway(leak)).toList();
  }

  private boolean leaksAnyway(Leak leak) {
    return clean.leakedStacks().contains(keyOf(leak)) || isCollectedAnyway(leak);
  }

  private boolean isCollectedAnyway(Leak leak) {
    return leak.info().kind().leakRule() == AllocationKind.LeakRule.UNLESS_GC_IS_ALLOWED
        && clean.leftToCollector().contains(leak.info().api().name());
  }

  /** Notes which blocks the failed call was passed, while the objects that hold them are open. */
  void beforeClosing() {
    TestCall call = failed;
    List<Leak> older =
        unusual().stream().filter(leak -> ageOf(leak) == Leftover.Age.BEFORE_THE_CALL).toList();
    if (call != null && !older.isEmpty()) {
      List<Object> arguments =
          call.outermost().arguments().stream().filter(Objects::nonNull).toList();
      Reachability search =
          Agent.observer().searchFor(older).avoiding(Allocators.knownFor(older)).from(arguments);
      beforeClosing = older.stream().filter(search::hasReached).toList();
      beforeClosing.forEach(leak -> passedIn.add(keyOf(leak)));
    }
  }

  /** Counts the live blocks that were made before the failed call. */
  long countOlder() {
    return watch.leaks().stream()
        .filter(leak -> ageOf(leak) == Leftover.Age.BEFORE_THE_CALL)
        .count();
  }

  private Leftover.Age ageOf(Leak leak) {
    WatchScope.Moment start = callStart;
    WatchScope.Moment end = failure;
    if (start == null || end == null || !start.isBefore(leak)) {
      return Leftover.Age.BEFORE_THE_CALL;
    }
    return end.isBefore(leak) ? Leftover.Age.AFTER_THE_FAILURE : Leftover.Age.IN_THE_CALL;
  }

  List<Leftover> find(Predicate<Class<?>> isReleased, @Nullable MethodTrace trace) {
    List<Leak> live = watch.leaksWithHandles();
    Map<Long, List<Leak>> byStack =
        live.stream()
            .collect(
                Collectors.groupingBy(
                    this::keyOf, LinkedHashMap::new, Collectors.toCollection(ArrayList::new)));
    Map<Leftover, List<Leak>> groups = new LinkedHashMap<>();
    Map<Allocators, RootSearch> searches = new HashMap<>();
    for (List<Leak> same : byStack.values()) {
      Leak first = same.get(0);
      boolean anyway = leaksAnyway(first);
      if (anyway) {
        // A careless test must not hide a block that never came to it.
        Predicate<Leak> isNew =
            leak -> ageOf(leak) == Leftover.Age.IN_THE_CALL && !isCollectedAnyway(leak);
        same.stream()
            .filter(isNew.negate())
            .forEach(
                leak ->
                    add(
                        groups,
                        kindOf(leak, Leftover.Whereabouts.LEAKS_ANYWAY, null, null, List.of()),
                        leak));
        same.removeIf(isNew.negate());
      }
      if (same.isEmpty()) {
        continue;
      }
      RootSearch search =
          searches.computeIfAbsent(
              Allocators.of(first.info().stack(), failing, testCode),
              allocators ->
                  new RootSearch(allocators, live, values, moreRoots, testCode.roles, isReleased));
      Leftover kind = null;
      int traced = 0;
      for (Leak leak : same) {
        Leftover.Whereabouts where = search.whereIs(leak);
        where =
            !anyway
                ? where
                : where == Leftover.Whereabouts.UNREACHABLE
                    ? Leftover.Whereabouts.LOST_OF_THOSE
                    : Leftover.Whereabouts.LEAKS_ANYWAY;
        boolean follows =
            trace != null
                && where != Leftover.Whereabouts.LEAKS_ANYWAY
                && (where != Leftover.Whereabouts.HELD
                    || passedIn.contains(keyOf(leak))
                    || ageOf(leak) == Leftover.Age.IN_THE_CALL);
        // The rest are taken to have gone the way of the last one that was traced.
        if (kind == null || kind.whereabouts() != where || !follows || traced < TRACED_BLOCKS) {
          traced += follows ? 1 : 0;
          List<Leftover.Holder> holders =
              trace != null && follows
                  ? trace.holdersOf(leak, live, search.avoided, placesOn(leak))
                  : List.of();
          kind =
              kindOf(
                  leak,
                  where,
                  search,
                  trace != null && follows ? trace.wrapperOf(leak) : null,
                  follows && where == Leftover.Whereabouts.UNREACHABLE && natives != null
                      ? natives.before(holders, leak)
                      : holders);
        }
        add(groups, kind, leak);
      }
    }
    for (Leak leak : beforeClosing) {
      if (!byStack.containsKey(keyOf(leak))) {
        List<Leftover.Holder> holders =
            trace == null
                ? List.of()
                : trace.holdersOf(
                    leak, beforeClosing, Allocators.knownFor(List.of(leak)), placesOn(leak));
        add(groups, kindOf(leak, Leftover.Whereabouts.FREED_BY_CLOSE, null, null, holders), leak);
      }
    }
    List<Leftover> found = new ArrayList<>();
    groups.forEach((kind, leaks) -> found.add(withTotals(kind, leaks)));
    return found;
  }

  private static void add(Map<Leftover, List<Leak>> groups, Leftover kind, Leak leak) {
    groups.computeIfAbsent(kind, unused -> new ArrayList<>()).add(leak);
  }

  /** Returns a leftover with no sizes yet, which is equal for blocks that are judged alike. */
  private Leftover kindOf(
      Leak leak,
      Leftover.Whereabouts where,
      @Nullable RootSearch search,
      Leftover.@Nullable Wrapper wrapper,
      List<Leftover.Holder> holders) {
    SplitStack stack = testCode.split(leak.info().stack());
    boolean optional =
        settings.annotation().leaks() == Leaks.IGNORE
            || leak.info().kind().leakRule().compareTo(settings.rules().strictest()) > 0
            || isCollectedAnyway(leak)
            || (search != null
                && where == Leftover.Whereabouts.UNREACHABLE
                && search.isLeftToCleaner(leak));
    Frame release =
        search == null || where != Leftover.Whereabouts.IN_RELEASED_OBJECT
            ? null
            : failedReleases.stream()
                .filter(call -> search.leadsTo(call, leak))
                .findFirst()
                .map(LeftoverSearch::throwerIn)
                .orElse(null);
    return new Leftover(
        stack.wholeKey(),
        stack.all(),
        List.of(),
        new LabelledStack("", List.of()),
        leak.info().api().name(),
        0,
        0,
        where,
        ageOf(leak),
        passedIn.contains(stack.wholeKey()),
        optional,
        release,
        wrapper,
        holders);
  }

  /** Finds the innermost method of the release's own name that the exception has cut short. */
  private static Frame throwerIn(TestCall release) {
    Frame called = release.frame();
    return HarmLog.libraryFrames(List.of(requireNonNull(release.thrown).getStackTrace())).stream()
        .filter(frame -> frame.method().equals(called.method()))
        .findFirst()
        .map(
            frame ->
                new Frame(
                    frame.type(), frame.method(), called.descriptor(), frame.file(), frame.line()))
        .orElse(called);
  }

  private Leftover withTotals(Leftover kind, List<Leak> leaks) {
    List<LeakGroup> groups = LeakGroup.of(leaks);
    LeakGroup first = groups.get(0);
    return new Leftover(
        kind.key(),
        kind.frames(),
        testCode.projectFramesOf(leaks.get(0).info().stack()),
        new LabelledStack("  " + first.headline() + ":", first.stack()),
        kind.api(),
        leaks.size(),
        LeakGroup.totalBytes(groups),
        kind.whereabouts(),
        kind.age(),
        kind.passedIn(),
        kind.optional(),
        kind.failedRelease(),
        kind.wrapper(),
        kind.holders());
  }

  private Map<String, String> placesOn(Leak leak) {
    Map<String, String> places = new HashMap<>();
    for (AllocationStack stack : List.of(leak.info().stack(), failing)) {
      testCode
          .ownersOn(stack)
          .forEach(
              (name, owner) -> places.put(name, CodeRoles.placeOf(owner.getProtectionDomain())));
    }
    return places;
  }

  private long keyOf(Leak leak) {
    return testCode.split(leak.info().stack()).wholeKey();
  }
}

package dev.tinyheap.sweep.worker;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.agent.code.CodeRoles;
import dev.tinyheap.agent.observe.CodeObserver;
import dev.tinyheap.agent.observe.CodeSite;
import dev.tinyheap.agent.observe.Reachability;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.core.finding.LeakGroup;
import dev.tinyheap.core.test.LiveThreads;
import dev.tinyheap.core.test.Settings;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.junit.Leaks;
import dev.tinyheap.sweep.facts.CleanRun;
import dev.tinyheap.sweep.facts.LabelledStack;
import dev.tinyheap.sweep.facts.Leftover;
import dev.tinyheap.sweep.holders.Allocators;
import dev.tinyheap.sweep.holders.MethodTrace;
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

/** Looks at the blocks that are live at the end of a run, for who could still free them. */
final class LeftoverSearch {
  /** Of many blocks from one stack, only so many are traced to their holders. */
  private static final int TRACED_BLOCKS = 20;

  private final WatchScope watch;
  private final StackSplitter testCode;
  private final TestValues values;
  private final CleanRun clean;
  private final Settings settings;
  private final List<Object> moreRoots = new CopyOnWriteArrayList<>();
  private volatile AllocationStack failing = AllocationStack.NONE;
  private volatile @Nullable TestCall failed;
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
    failure = watch.now();
    callStart = call == null ? watch.now() : call.outermost().firstAllocation;
  }

  /** An exception may carry what a caller has to free. */
  void alsoFrom(Throwable failure) {
    moreRoots.add(failure);
  }

  /** Tells whether a future, say, holds the injected error where the test could have looked. */
  boolean leadsToInjectedError() {
    List<Object> roots = values.all().stream().map(value -> value.object).toList();
    return Agent.observer()
        .searchFor(List.of())
        .finds(roots, object -> object instanceof Throwable error && Faults.isInjected(error));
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
            .collect(Collectors.groupingBy(this::keyOf, LinkedHashMap::new, Collectors.toList()));
    Map<Leftover, List<Leak>> groups = new LinkedHashMap<>();
    Map<Object, Searches> searches = new HashMap<>();
    for (List<Leak> same : byStack.values()) {
      Searches search =
          leaksAnyway(same.get(0)) ? null : searchesFor(same.get(0), live, isReleased, searches);
      int traced = 0;
      for (Leak leak : same) {
        Leftover.Whereabouts where =
            search == null ? Leftover.Whereabouts.LEAKS_ANYWAY : search.whereIs(leak);
        boolean follows =
            search != null
                && (where != Leftover.Whereabouts.HELD || passedIn.contains(keyOf(leak)))
                && traced++ < TRACED_BLOCKS;
        List<Leftover.Holder> holders =
            trace != null && search != null && follows
                ? trace.holdersOf(leak, live, search.avoided, placesOn(leak))
                : List.of();
        if (trace == null || follows || where != Leftover.Whereabouts.UNREACHABLE) {
          groups
              .computeIfAbsent(kindOf(leak, where, holders), unused -> new ArrayList<>())
              .add(leak);
        } else {
          // The rest are taken to have gone the way of the last one that was traced.
          groups.values().stream().reduce((earlier, later) -> later).orElseThrow().add(leak);
        }
      }
    }
    for (Leak leak : beforeClosing) {
      if (!byStack.containsKey(keyOf(leak))) {
        List<Leftover.Holder> holders =
            trace == null
                ? List.of()
                : trace.holdersOf(
                    leak, beforeClosing, Allocators.knownFor(List.of(leak)), placesOn(leak));
        groups
            .computeIfAbsent(
                kindOf(leak, Leftover.Whereabouts.FREED_BY_CLOSE, holders),
                unused -> new ArrayList<>())
            .add(leak);
      }
    }
    List<Leftover> found = new ArrayList<>();
    groups.forEach((kind, leaks) -> found.add(withTotals(kind, leaks)));
    return found;
  }

  /** Returns a leftover with no sizes yet, which is equal for blocks that are judged alike. */
  private Leftover kindOf(Leak leak, Leftover.Whereabouts where, List<Leftover.Holder> holders) {
    SplitStack stack = testCode.split(leak.info().stack());
    boolean optional =
        settings.annotation().leaks() == Leaks.IGNORE
            || leak.info().kind().leakRule().compareTo(settings.rules().strictest()) > 0
            || isCollectedAnyway(leak);
    return new Leftover(
        stack.wholeKey(),
        stack.all(),
        new LabelledStack("", List.of()),
        leak.info().api().name(),
        0,
        0,
        where,
        ageOf(leak),
        passedIn.contains(stack.wholeKey()),
        optional,
        holders);
  }

  private static Leftover withTotals(Leftover kind, List<Leak> leaks) {
    List<LeakGroup> groups = LeakGroup.of(leaks);
    LeakGroup first = groups.get(0);
    return new Leftover(
        kind.key(),
        kind.frames(),
        new LabelledStack("  " + first.headline() + ":", first.stack()),
        kind.api(),
        leaks.size(),
        LeakGroup.totalBytes(groups),
        kind.whereabouts(),
        kind.age(),
        kind.passedIn(),
        kind.optional(),
        kind.holders());
  }

  /** The two searches for the blocks that have come from the same allocators. */
  private record Searches(
      Predicate<Object> avoided, @Nullable Reachability held, Reachability released) {
    Leftover.Whereabouts whereIs(Leak leak) {
      if (held == null || held.hasReached(leak)) {
        return Leftover.Whereabouts.HELD;
      }
      return released.hasReached(leak)
          ? Leftover.Whereabouts.IN_RELEASED_OBJECT
          : Leftover.Whereabouts.UNREACHABLE;
    }
  }

  private Searches searchesFor(
      Leak leak, List<Leak> live, Predicate<Class<?>> isReleased, Map<Object, Searches> known) {
    Allocators allocators = Allocators.of(leak.info().stack(), failing, testCode);
    return known.computeIfAbsent(allocators, unused -> search(allocators, live, isReleased));
  }

  private Searches search(Allocators allocators, List<Leak> live, Predicate<Class<?>> isReleased) {
    Predicate<Object> isTests =
        object ->
            object.getClass().getClassLoader() == null
                || object instanceof Object[]
                || testCode.roles.isTest(object.getClass());
    Predicate<Object> isAllocator = Allocators.instancesOf(allocators.types());
    Predicate<Object> avoided =
        object ->
            (allocators.includeTestCode() && testCode.roles.isTest(object.getClass()))
                || (isAllocator.test(object) && values.of(object) != null);
    List<Object> held = new ArrayList<>(moreRoots);
    List<Object> released = new ArrayList<>();
    for (TestValues.Value value : values.all()) {
      boolean isLedger =
          allocators.includeTestCode() && (value.inCallback || isTests.test(value.object));
      if (value.released) {
        released.add(value.object);
      } else if (value.origin != CodeSite.Origin.PARAMETER && !isLedger) {
        held.add(value.object);
      }
    }
    allocators.otherClasses().forEach(type -> (isReleased.test(type) ? released : held).add(type));
    held.addAll(LiveThreads.all());
    Predicate<Object> isDone =
        object -> {
          TestValues.Value value = values.of(object);
          return value != null && value.released;
        };
    CodeObserver observer = Agent.observer();
    return new Searches(
        avoided,
        values.overflowed()
            ? null
            : observer.searchFor(live).avoiding(avoided).from(held, isDone, isTests),
        observer.searchFor(live).avoiding(avoided).from(released));
  }

  private Map<String, String> placesOn(Leak leak) {
    Map<String, String> places = new HashMap<>();
    for (AllocationStack stack : List.of(failing, leak.info().stack())) {
      stack
          .userFrames()
          .forEach(
              frame ->
                  places.put(
                      frame.getClassName(),
                      CodeRoles.placeOf(frame.getDeclaringClass().getProtectionDomain())));
    }
    return places;
  }

  private long keyOf(Leak leak) {
    return testCode.split(leak.info().stack()).wholeKey();
  }
}

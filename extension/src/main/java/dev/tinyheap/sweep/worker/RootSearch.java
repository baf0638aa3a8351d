package dev.tinyheap.sweep.worker;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.agent.code.CodeRoles;
import dev.tinyheap.agent.observe.Callee;
import dev.tinyheap.agent.observe.CodeSite;
import dev.tinyheap.agent.observe.Reachability;
import dev.tinyheap.core.test.LiveThreads;
import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.heap.stack.FrameRules;
import dev.tinyheap.sweep.facts.Leftover;
import dev.tinyheap.sweep.holders.Allocators;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.Predicate;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Finds out what still leads to the blocks that have come from the same allocators. */
final class RootSearch {
  /** Any of these may be the way to free what an object holds. */
  private static final Pattern RELEASERS =
      Pattern.compile(
          "(close|release|free|destroy|dispose|clear|reset|abort|rollback|shutdown|stop|finish|cancel|end|discard)([A-Z].*)?");

  private static final ClassValue<Boolean> IS_PLAIN =
      new ClassValue<>() {
        @Override
        protected Boolean computeValue(Class<?> type) {
          try {
            return type.getClassLoader() != null
                && !type.isArray()
                && !type.isHidden()
                && Stream.<Class<?>>iterate(
                        type, each -> each != Object.class, Class::getSuperclass)
                    .flatMap(
                        each ->
                            Stream.concat(
                                Stream.of(each.getDeclaredMethods()), Stream.of(each.getMethods())))
                    .noneMatch(method -> RELEASERS.matcher(method.getName()).matches());
          } catch (LinkageError optionalDependency) {
            return false;
          }
        }
      };

  /** Picks the allocators' own objects, which keep a ledger and are no way to free a block. */
  final Predicate<Object> avoided;

  private final List<Leak> live;
  private final @Nullable Reachability held;
  private final Reachability plain;
  private final Reachability released;
  private final List<Object> ofThreadsAndClasses = new ArrayList<>(LiveThreads.all());
  private @Nullable Reachability cleaners;

  RootSearch(
      Allocators allocators,
      List<Leak> live,
      TestValues values,
      List<Object> moreRoots,
      CodeRoles roles,
      Predicate<Class<?>> isReleased) {
    this.live = live;
    Predicate<Object> isTests =
        object ->
            object.getClass().getClassLoader() == null
                || object instanceof Object[]
                || roles.isTest(object.getClass());
    Predicate<Object> isAllocator = Allocators.instancesOf(allocators.types());
    avoided =
        object ->
            (allocators.includeTestCode() && roles.isTest(object.getClass()))
                || (isAllocator.test(object) && values.of(object) != null);
    Predicate<TestValues.Value> isPlain =
        value ->
            IS_PLAIN.get(value.object.getClass()) && roles.of(value.object.getClass()).isLibrary();
    List<Object> heldRoots = new ArrayList<>(moreRoots);
    List<Object> plainRoots = new ArrayList<>();
    List<Object> releasedRoots = new ArrayList<>();
    for (TestValues.Value value : values.all()) {
      boolean isLedger =
          allocators.includeTestCode() && (value.inCallback || isTests.test(value.object));
      if (value.released) {
        releasedRoots.add(value.object);
      } else if (value.origin != CodeSite.Origin.PARAMETER && !isLedger) {
        (isPlain.test(value) ? plainRoots : heldRoots).add(value.object);
      }
    }
    allocators
        .otherClasses()
        .forEach(type -> (isReleased.test(type) ? releasedRoots : ofThreadsAndClasses).add(type));
    heldRoots.addAll(ofThreadsAndClasses);
    Predicate<Object> isElsewhere =
        object -> {
          TestValues.Value value = values.of(object);
          return value != null
              && (value.released
                  || (isPlain.test(value) && value.origin != CodeSite.Origin.PARAMETER));
        };
    held = values.overflowed() ? null : search().from(heldRoots, isElsewhere, isTests);
    plain = search().from(plainRoots);
    released = search().from(releasedRoots);
  }

  private Reachability search() {
    return Agent.observer().searchFor(live).avoiding(avoided);
  }

  Leftover.Whereabouts whereIs(Leak leak) {
    return held == null || held.hasReached(leak)
        ? Leftover.Whereabouts.HELD
        : plain.hasReached(leak)
            ? Leftover.Whereabouts.IN_PLAIN_OBJECT
            : released.hasReached(leak)
                ? Leftover.Whereabouts.IN_RELEASED_OBJECT
                : Leftover.Whereabouts.UNREACHABLE;
  }

  boolean leadsTo(TestCall call, Leak leak) {
    return search()
        .until(List.of(leak))
        .from(Stream.of(call.operands).filter(Objects::nonNull).toList())
        .hasReached(leak);
  }

  /** Tells whether a cleaner's action has the block, or a finalizer's object has made it. */
  boolean isLeftToCleaner(Leak leak) {
    cleaners =
        cleaners != null
            ? cleaners
            : Agent.observer().searchCleanersFor(live).avoiding(avoided).from(ofThreadsAndClasses);
    return cleaners.hasReached(leak)
        || leak.info().stack().userFrames().stream()
            .anyMatch(
                frame ->
                    frame.getMethodName().equals("<init>")
                        && !FrameRules.current().isAllocator(frame.toStackTraceElement())
                        && new Callee("", "finalize", "()V", false)
                            .isDeclaredIn(frame.getDeclaringClass()));
  }
}

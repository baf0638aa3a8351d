package dev.tinyheap.core.test;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.agent.code.CodeRoles;
import dev.tinyheap.agent.observe.Reachability;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.core.finding.Findings;
import dev.tinyheap.core.finding.HeapFailure;
import dev.tinyheap.core.finding.LeakGroup;
import dev.tinyheap.core.finding.TestName;
import dev.tinyheap.core.finding.TextReport;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.heap.stack.FrameRules;
import java.lang.reflect.AnnotatedElement;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Leaks whose verdict waits for the end of their test's class. Tests that were not written for
 * TinyHeap often grow a fixture that only the class's own clean-up frees.
 */
public final class KeptLeaks {
  private static final Pattern CLEAN_UP =
      Pattern.compile(
          ".*\\.(AfterAll|AfterClass|AfterSuite|AutoClose|ClassRule|RegisterExtension)");

  private static final ClassValue<Boolean> CLEANS_UP =
      new ClassValue<>() {
        @Override
        protected Boolean computeValue(Class<?> type) {
          return Stream.<AnnotatedElement>concat(
                  Stream.of(type.getDeclaredMethods()), Stream.of(type.getDeclaredFields()))
              .flatMap(member -> Stream.of(member.getDeclaredAnnotations()))
              .anyMatch(
                  annotation -> CLEAN_UP.matcher(annotation.annotationType().getName()).matches());
        }
      };

  private record Kept(
      SuiteRun run, TestName test, WatchScope watch, Set<Long> serials, Runnable retire) {
    List<Leak> left() {
      return watch.leaks().stream().filter(leak -> serials.contains(idOf(leak))).toList();
    }
  }

  private final List<Kept> kept = new ArrayList<>();

  /**
   * Returns the leaks to which no state of the class leads, and keeps the others.
   *
   * @param shared the test's instance, if it lasts as long as its class
   */
  List<Leak> keepSome(List<Leak> leaks, WatchedTest ended, @Nullable Object shared) {
    WatchScope watch = ended.watch;
    TestName test = ended.name;
    List<Class<?>> relatives = CodeRoles.withRelatives(test.testClass()).toList();
    if (leaks.isEmpty() || !cleansUp(relatives)) {
      return leaks;
    }
    List<Object> roots = new ArrayList<>(relatives);
    Stream.ofNullable(shared).forEach(roots::add);
    // An allocator's ledger leads to every block, but is no way to free one.
    leaks.stream()
        .flatMap(leak -> leak.info().stack().userFrames().stream())
        .distinct()
        .filter(frame -> !isAllocator(frame.getDeclaringClass()))
        .map(StackWalker.StackFrame::getDeclaringClass)
        .distinct()
        .forEach(roots::add);
    List<Leak> withHandles = watch.leaksWithHandles();
    Reachability search = Agent.observer().searchFor(withHandles).from(roots);
    Set<Long> serials =
        withHandles.stream()
            .filter(leak -> !leak.collected() && search.hasReached(leak))
            .map(KeptLeaks::idOf)
            .collect(Collectors.toSet());
    if (!serials.isEmpty()) {
      add(new Kept(ended.settings.run(), test, watch, serials, watch.keepHeap()));
    }
    return leaks.stream().filter(leak -> !serials.contains(idOf(leak))).toList();
  }

  /**
   * Also lets go of the heaps whose blocks have been freed, since not every framework tells of a
   * class's end.
   */
  private synchronized void add(Kept more) {
    take(each -> each.test.testClass() != more.test.testClass() && each.left().isEmpty())
        .forEach(each -> each.retire.run());
    kept.add(more);
  }

  private synchronized List<Kept> take(Predicate<Kept> wanted) {
    List<Kept> taken = kept.stream().filter(wanted).toList();
    kept.removeAll(taken);
    return taken;
  }

  /** Judges what has not been freed, and returns the failures by their tests' names. */
  public Map<String, HeapFailure> finish() {
    Map<String, HeapFailure> failures = new LinkedHashMap<>();
    for (Kept each : take(all -> true)) {
      try {
        Findings found =
            each.run
                .judge
                .enter(
                    new Findings(
                        each.test,
                        null,
                        LeakGroup.of(each.left()),
                        List.of(),
                        Findings.Injections.of(each.watch.faults()),
                        new Findings.Unseen(List.of(), List.of(), List.of()),
                        false))
                .findings();
        if (found.failsTest()) {
          failures.put(
              each.test.display(),
              new HeapFailure(
                      TextReport.of(found)
                          + "\n\n"
                          + each.test.display()
                          + " left this in its class's state, and the class's clean-up did not free it.")
                  .at(found.mainStack()));
        }
      } finally {
        each.retire.run();
      }
    }
    return failures;
  }

  /** External memory has serials of its own. */
  private static long idOf(Leak leak) {
    return leak.info().kind().backing() == AllocationKind.Backing.EXTERNAL
        ? ~leak.serial()
        : leak.serial();
  }

  private static boolean isAllocator(Class<?> type) {
    return FrameRules.current().isAllocator(new StackTraceElement(type.getName(), "", null, -1));
  }

  private static boolean cleansUp(List<Class<?>> relatives) {
    try {
      return relatives.stream().anyMatch(CLEANS_UP::get);
    } catch (LinkageError optionalDependency) {
      return false;
    }
  }
}

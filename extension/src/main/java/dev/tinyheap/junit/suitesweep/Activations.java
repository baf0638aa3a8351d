package dev.tinyheap.junit.suitesweep;

import dev.tinyheap.agent.observe.CodeObserver;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.heap.allocation.Leak;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Which observed methods of the library were running when the allocation failed, and with what. */
final class Activations {
  /** One call of a method. */
  static final class Activation {
    final String method;

    /** Its object, its arguments, and in the end its result. */
    final List<Object> objects;

    /** The blocks that those led to as it began; empty if that was not looked at. */
    private final Set<Inquiry.BlockId> given;

    private final WatchScope.Moment entry;
    private volatile WatchScope.@Nullable Moment exit;

    private Activation(
        String method, List<Object> inputs, Set<Inquiry.BlockId> given, WatchScope.Moment entry) {
      this.given = given;
      this.method = method;
      this.objects = new CopyOnWriteArrayList<>(inputs);
      this.entry = entry;
    }

    /** A constructor that has thrown into the test's own code is never seen to end. */
    boolean isOver() {
      return exit != null || method.endsWith(".<init>");
    }

    boolean wasGiven(Leak leak) {
      return given.contains(Inquiry.BlockId.of(leak));
    }

    /** Tells whether a block was allocated within this call. */
    boolean made(Leak leak) {
      WatchScope.Moment end = exit;
      return entry.isBefore(leak)
          && (end == null || !end.isBefore(leak))
          && leak.info().stack().frames().stream()
              .anyMatch(frame -> CodeObserver.nameOf(frame).equals(method));
    }
  }

  /** In a long loop, a method that is further out has to answer for the later turns. */
  private static final int SEARCHES_A_METHOD = 30;

  private final Map<String, Integer> searches = new ConcurrentHashMap<>();
  private final WatchScope watch;
  private final Predicate<Leak> mayBeLost;
  private final ThreadLocal<Deque<Activation>> running = ThreadLocal.withInitial(ArrayDeque::new);
  private volatile List<Activation> atFailure = List.of();

  /** Asks what a call is given only while one of the picked blocks is live. */
  Activations(WatchScope watch, Predicate<Leak> mayBeLost) {
    this.mayBeLost = mayBeLost;
    this.watch = watch;
  }

  /** Returns what is to be told of the call's result. */
  Consumer<@Nullable Object> enter(String method, List<Object> inputs) {
    Activation activation = new Activation(method, inputs, given(method, inputs), watch.now());
    Deque<Activation> stack = running.get();
    stack.push(activation);
    return result -> {
      if (result != null) {
        activation.objects.add(result);
      }
      // Constructors that have thrown are still above it: their failure cannot be intercepted.
      WatchScope.Moment now = watch.now();
      while (activation.exit == null && !stack.isEmpty()) {
        stack.pop().exit = now;
      }
    };
  }

  private Set<Inquiry.BlockId> given(String method, List<Object> inputs) {
    boolean look =
        searches.merge(method, 1, Integer::sum) <= SEARCHES_A_METHOD
            && watch.leaks().stream().anyMatch(mayBeLost);
    return look ? Inquiry.reachable(watch, inputs) : Set.of();
  }

  /** Notes that an allocation of the calling thread fails. */
  void failing() {
    atFailure = List.copyOf(running.get());
  }

  /** Returns the calls that the failure went through, innermost first. */
  List<Activation> atFailure() {
    return atFailure;
  }
}

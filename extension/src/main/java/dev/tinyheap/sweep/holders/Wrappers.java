package dev.tinyheap.sweep.holders;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.agent.observe.Reachability;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.sweep.facts.Leftover;
import dev.tinyheap.sweep.path.Frame;
import dev.tinyheap.sweep.path.StackSplitter;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Notes the closeable objects in which traced calls hand their blocks out, and which of them get
 * closed. Where such objects share an arena and a count, each leads to the blocks of all, and only
 * this tells who has done their part.
 */
final class Wrappers {
  private static final int MAX_NOTED = 5_000;

  /** A block's wrapper is looked for among so many that were returned after it was made. */
  private static final int NEAREST = 50;

  private final WatchScope watch;
  private final StackSplitter testCode;

  /** In the order in which their calls have ended, so a block's innermost wrapper comes first. */
  private final List<Result> results = new ArrayList<>();

  private final IdentityHashMap<Object, Boolean> closed = new IdentityHashMap<>();

  private record Result(
      Object wrapper,
      Frame method,
      String thread,
      WatchScope.Moment entry,
      WatchScope.Moment exit) {}

  Wrappers(WatchScope watch, StackSplitter testCode) {
    this.watch = watch;
    this.testCode = testCode;
  }

  /** Returns what is to be told of a call's result, or null if that cannot be a wrapper. */
  @Nullable Consumer<@Nullable Object> enter(Frame method) {
    if (!method.mayReturnMemory()) {
      return null;
    }
    WatchScope.Moment entry = watch.now();
    return result -> {
      if (result instanceof AutoCloseable && testCode.roles.of(result.getClass()).isLibrary()) {
        note(new Result(result, method, Thread.currentThread().getName(), entry, watch.now()));
      }
    };
  }

  private synchronized void note(Result result) {
    if (!result.entry.equals(result.exit) && results.size() < MAX_NOTED) {
      results.add(result);
      closed.put(result.wrapper, false);
    }
  }

  synchronized void closing(Object wrapper) {
    closed.replace(wrapper, true);
  }

  synchronized Optional<Object> of(Leak block) {
    List<Frame> stack = testCode.split(block.info().stack()).all();
    // The results that are older than the block come first.
    int first =
        -1
            - Collections.binarySearch(
                results,
                null,
                (result, unused) -> requireNonNull(result).exit.isBefore(block) ? -1 : 1);
    return results.subList(first, Math.min(results.size(), first + NEAREST)).stream()
        .filter(
            result ->
                result.entry.isBefore(block)
                    && !result.exit.isBefore(block)
                    && result.thread.equals(block.info().thread())
                    && stack.stream().anyMatch(result.method::isInMethodOf))
        .map(Result::wrapper)
        .findFirst();
  }

  synchronized boolean isClosed(Leak block) {
    return of(block).map(closed::get).orElse(false);
  }

  Leftover.@Nullable Wrapper describe(Leak block) {
    return of(block)
        .flatMap(wrapper -> closeOf(wrapper.getClass()))
        .map(
            close ->
                new Leftover.Wrapper(
                    close,
                    !Agent.observer().observes(TraceHooks.calleeOf(close))
                        ? Leftover.Wrapper.State.UNKNOWN
                        : isClosed(block)
                            ? Leftover.Wrapper.State.CLOSED
                            : Leftover.Wrapper.State.OPEN))
        .orElse(null);
  }

  private static Optional<Frame> closeOf(Class<?> type) {
    try {
      return Optional.of(type.getMethod("close").getDeclaringClass())
          .filter(declarer -> declarer.getClassLoader() != null)
          .map(declarer -> new Frame(declarer.getName(), "close", "()V", null, -1));
    } catch (NoSuchMethodException | LinkageError optionalDependency) {
      return Optional.empty();
    }
  }

  /** Returns those of the blocks to whose wrappers the roots lead. */
  Set<TracedCall.BlockId> reachedFrom(List<Object> roots, List<Leak> blocks) {
    // A search looks for blocks, so each wrapper stands in as one with no address.
    IdentityHashMap<Object, Leak> standIns = new IdentityHashMap<>();
    Map<TracedCall.BlockId, Leak> byBlock = new HashMap<>();
    for (Leak block : blocks) {
      of(block)
          .map(wrapper -> standIns.computeIfAbsent(wrapper, block.asCollected()::heldThrough))
          .ifPresent(standIn -> byBlock.put(TracedCall.BlockId.of(block), standIn));
    }
    if (standIns.isEmpty()) {
      return Set.of();
    }
    Reachability search =
        Agent.observer()
            .searchFor(List.copyOf(standIns.values()))
            .avoiding(Allocators.knownFor(blocks))
            .from(roots);
    byBlock.values().removeIf(standIn -> !search.hasReached(standIn));
    return byBlock.keySet();
  }
}

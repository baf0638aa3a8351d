package dev.tinyheap.sweep.holders;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.agent.observe.Reachability;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.sweep.path.Frame;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** One call of a traced method. */
final class TracedCall {
  /** Names a block across looks at one heap. */
  record BlockId(AllocationKind kind, long serial) {
    static BlockId of(Leak leak) {
      return new BlockId(leak.info().kind(), leak.serial());
    }
  }

  final Frame method;
  final int position;
  final @Nullable TracedCall caller;
  final String thread = Thread.currentThread().getName();
  final List<Object> inputs;
  final WatchScope.Moment entry;
  final long number;

  /** For each block that it was given, the indexes of the inputs that led to it. */
  final Map<BlockId, Set<Integer>> given = new HashMap<>();

  /** Those that an input is, or wraps. A context such as a pipeline leads to many more. */
  final Set<BlockId> near = new HashSet<>();

  /** Those to whose wrappers an input led as it began. */
  Set<BlockId> givenWrappers = Set.of();

  /** The same in the end, with its result. Null until it is asked for. */
  @Nullable Set<BlockId> keptWrappers;

  final Map<BlockId, Long> keys = new HashMap<>();

  /** What it leads to in the end, by what the search avoids. */
  final Map<Predicate<Object>, Reachability> searches = new HashMap<>();

  /**
   * The same for some of its inputs. A call may be given thousands of blocks, which must share a
   * search.
   */
  private final Map<List<Object>, Reachability> withoutCarriers = new HashMap<>();

  /** The blocks that its inputs led to at the failure. */
  volatile Set<BlockId> heldAtFailure = Set.of();

  volatile boolean returned;
  volatile @Nullable Object result;
  volatile WatchScope.@Nullable Moment exit;

  TracedCall(
      Frame method,
      int position,
      @Nullable TracedCall caller,
      List<Object> inputs,
      WatchScope.Moment entry,
      long number) {
    this.caller = caller;
    this.position = position;
    this.method = method;
    this.inputs = inputs;
    this.entry = entry;
    this.number = number;
  }

  List<Object> inputsAndResult() {
    return Stream.concat(inputs.stream(), Stream.ofNullable(result)).toList();
  }

  boolean gotAsArgument(BlockId block) {
    Set<Integer> carriers = given.get(block);
    return carriers != null
        && near.contains(block)
        && (method.method().equals("<init>") || !carriers.contains(0));
  }

  /** Tells whether an input leads to a block that did not at first. */
  boolean hasStored(Leak leak, List<Leak> live, Predicate<Object> avoided) {
    Set<Integer> carriers = carriersOf(BlockId.of(leak));
    return withoutCarriers
        .computeIfAbsent(
            List.of(carriers, avoided),
            unused ->
                Agent.observer()
                    .searchFor(live)
                    .avoiding(avoided)
                    .from(
                        IntStream.range(0, inputs.size())
                            .filter(i -> !carriers.contains(i))
                            .mapToObj(inputs::get)
                            .toList()))
        .hasReached(leak);
  }

  Set<Integer> carriersOf(BlockId block) {
    return given.getOrDefault(block, Set.of());
  }
}

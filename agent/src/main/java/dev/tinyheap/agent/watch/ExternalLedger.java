package dev.tinyheap.agent.watch;

import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.allocation.AllocationInfo;
import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.heap.config.HeapConfig;
import dev.tinyheap.heap.engine.Engine;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.stream.LongStream;
import org.jspecify.annotations.Nullable;

/** What a test's heap knows of memory that lies outside it, and so is in none of its figures. */
final class ExternalLedger {
  private static final int FIRST_PRUNING = 1024;

  private final Engine main;
  private final Set<ExternalBlock> live = new LinkedHashSet<>();
  private final List<Leak> collected = new ArrayList<>(0);
  private @Nullable Engine guarded;
  private long allocations;
  private long frees;
  private int pruneAt = FIRST_PRUNING;
  private final long feedStart;

  /** Rises whenever a native library is seen to have allocated for this ledger. */
  final AtomicLong nativeActivity = new AtomicLong();

  ExternalLedger(Engine main) {
    this.main = main;
    ExternalMemory.Feed source = ExternalMemory.feed;
    this.feedStart = source == null ? 0 : source.now();
  }

  synchronized ExternalBlock add(AllocationInfo info, long bytes) {
    ExternalBlock block = new ExternalBlock(this, info, allocations++, bytes);
    if (live.size() >= pruneAt) {
      live.removeIf(ExternalBlock::isDisowned);
      pruneAt = 2 * live.size() + FIRST_PRUNING;
    }
    live.add(block);
    return block;
  }

  synchronized void remove(ExternalBlock block, boolean byCollector) {
    if (live.remove(block)) {
      frees++;
      if (byCollector && block.info.canLeak()) {
        collected.add(block.asLeak().asCollected());
      }
    }
  }

  /**
   * Returns a second, growing heap for memory whose accesses are to be checked although it is
   * accounted for elsewhere. Its errors are the test's; its blocks are never leaks of their own.
   */
  synchronized Engine guarded() {
    if (guarded == null) {
      HeapConfig config = new HeapConfig();
      config.routed = true;
      config.stacks = main.config.stacks;
      config.quarantine = main.config.quarantine;
      config.checkAccess = main.config.checkAccess;
      config.guards = main.config.guards;
      config.zeroOnAllocation = main.config.zeroOnAllocation;
      guarded = new Engine(config, main.errors);
      if (main.isRetired()) {
        guarded.retire();
      }
    }
    return guarded;
  }

  List<Leak> leaks(Predicate<AllocationInfo> counted, boolean mayCollect) {
    List<Leak> leaks = plainLeaks(counted);
    ExternalMemory.Feed source = ExternalMemory.feed;
    if (source != null && nativeActivity.get() > 0) {
      leaks.addAll(
          source.lost(
              block -> block.ledger == this && block.info.canLeak() && counted.test(block.info),
              heldByHandles(),
              mayCollect));
    }
    return leaks;
  }

  /** An object with a native handle is one leak, or none if its rule excuses it. */
  private long[] heldByHandles() {
    List<Supplier<long[]>> handles = new ArrayList<>();
    synchronized (this) {
      for (ExternalBlock block : live) {
        Supplier<long[]> addresses = block.nativeObjects;
        if (addresses != null && !block.isDisowned()) {
          handles.add(addresses);
        }
      }
    }
    return handles.stream().flatMapToLong(addresses -> LongStream.of(addresses.get())).toArray();
  }

  private synchronized List<Leak> plainLeaks(Predicate<AllocationInfo> counted) {
    List<Leak> leaks = new ArrayList<>(collected);
    for (ExternalBlock block : live) {
      if (block.info.api() != Api.NATIVE_LIBRARY && block.info.canLeak() && !block.isDisowned()) {
        leaks.add(block.asLeak());
      }
    }
    leaks.removeIf(leak -> !counted.test(leak.info()));
    return leaks;
  }

  synchronized long allocations() {
    return allocations;
  }

  synchronized long frees() {
    return frees;
  }

  void verify() {
    ExternalMemory.Feed source = ExternalMemory.feed;
    if (source != null) {
      source.verify(feedStart);
    }
    synchronized (this) {
      if (guarded != null) {
        guarded.verify();
      }
    }
  }

  Engine main() {
    return main;
  }

  void retire() {
    synchronized (this) {
      live.clear();
      collected.clear();
      if (guarded != null) {
        guarded.retire();
      }
    }
    if (allocations() > 0) {
      ExternalMemory.forgetEnded();
    }
  }
}

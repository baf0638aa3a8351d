package dev.tinyheap.heap.engine;

import dev.tinyheap.heap.Operation.Kind;
import dev.tinyheap.heap.Summary;
import dev.tinyheap.heap.Trace;
import dev.tinyheap.heap.allocation.AllocationInfo;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.heap.allocation.Refusal;
import dev.tinyheap.heap.allocation.Snapshot;
import dev.tinyheap.heap.allocation.TrackedBlock;
import dev.tinyheap.heap.check.AccessChecks;
import dev.tinyheap.heap.check.DiagnosedError;
import dev.tinyheap.heap.check.Diagnosis;
import dev.tinyheap.heap.check.ErrorLog;
import dev.tinyheap.heap.check.Guards;
import dev.tinyheap.heap.config.HeapConfig;
import dev.tinyheap.heap.layout.Block;
import dev.tinyheap.heap.layout.BlockTable;
import dev.tinyheap.heap.layout.GapTree;
import dev.tinyheap.heap.layout.Layout;
import dev.tinyheap.heap.layout.Quarantine;
import dev.tinyheap.heap.layout.Region;
import dev.tinyheap.heap.layout.RegionGrowth;
import dev.tinyheap.heap.memory.Memory;
import dev.tinyheap.heap.memory.SystemMemory;
import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.heap.stack.CallContext;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * The allocator behind every heap. All of its bookkeeping is on the Java heap and under its one
 * lock, and it calls no user code.
 *
 * <p>An error that is the calling code's doing is returned; one that is merely found on the way
 * goes to the {@link #errors} log.
 */
public final class Engine {
  private static final int KEPT_GRAVES = 64;

  /**
   * Once reallocations have copied so much, moving a block at each step would make growth
   * quadratic.
   */
  private static final long MOVE_BUDGET = 64 << 20;

  private static final long ALWAYS_MOVED = 4096;

  public final HeapConfig config;
  public final ErrorLog errors;
  private final Memory memory = SystemMemory.memory();
  private final Guards guards;
  private final AccessChecks access;
  private final Contents contents;
  private final SystemRegions system;
  private final RegionGrowth growth;
  private final long extraGuard;

  /** Blocks that only the garbage collector freed. They still count as leaks. */
  private final List<Leak> collected = new ArrayList<>(0);

  private Layout layout;
  private Quarantine quarantine;
  private BlockTable<TrackedBlock> live;
  private Ledger ledger;
  private @Nullable Refusal refusal;
  private long movedBytes;
  private volatile boolean retired;
  private boolean closed;

  public Engine(HeapConfig config) {
    this(config, new ErrorLog());
  }

  /** Creates an engine whose errors go to the log of another. */
  public Engine(HeapConfig config, ErrorLog errors) {
    config.validate();
    this.errors = errors;
    this.config = config;
    guards = new Guards(config, memory, errors);
    access = new AccessChecks(config, memory, errors);
    contents = new Contents(config, memory, guards, access);
    system = new SystemRegions(this, config, memory);
    growth = new RegionGrowth(config, system);
    extraGuard = !config.hasSize() && config.guards && config.quarantineBytes() > 0 ? 16 : 0;
    startEmpty();
    if (config.hasSize()) {
      growth.addWhole(layout, system.first());
    }
  }

  /** Returns the engine that a region belongs to. */
  public static Engine of(Region region) {
    return ((SystemRegions.OwnedRegion) region).engine;
  }

  private void startEmpty() {
    layout = new Layout(config, guards);
    quarantine = new Quarantine(layout, config.quarantineBytes());
    live = new BlockTable<>();
    ledger = new Ledger();
    refusal = null;
    movedBytes = 0;
  }

  /** Returns null if there is no room, or if the heap's test is over. */
  synchronized @Nullable TrackedBlock allocate(long bytes, long alignment, AllocationInfo info) {
    requireOpen();
    TrackedBlock block = retired ? null : place(bytes, bytes, alignment, info);
    if (block != null) {
      block.serial = ledger.allocations;
      block.setSlackInUse(info.kind().backing() == AllocationKind.Backing.OWNED_PADDED);
      contents.prepare(block, 0, 0);
      ledger.allocated(0, block);
    }
    return block;
  }

  /** Returns null, leaving the block whole, if there is no room or the block is not live. */
  synchronized @Nullable TrackedBlock reallocate(long address, long bytes, AllocationInfo info) {
    requireOpen();
    TrackedBlock old = live.get(address);
    if (old == null || retired || bytes > HeapConfig.HUGE) {
      return null;
    }
    long kept = Math.min(bytes, old.requested);
    // A resized block stays the concern of whoever allocated it.
    AllocationInfo resized =
        new AllocationInfo(old.info.kind(), info.thread(), info.stack(), old.info.owner());
    boolean costly = movedBytes > MOVE_BUDGET && kept > ALWAYS_MOVED;
    boolean mustMove = quarantine.isOn() && old.isReal() && !costly;
    TrackedBlock block = !mustMove && resizeInPlace(old, bytes) ? old : null;
    if (block == null && costly && !config.hasSize() && config.maxSize == HeapConfig.UNSET) {
      block = place(bytes, 2 * bytes, 1, resized);
    }
    block = block != null ? block : place(bytes, bytes, 1, resized);
    if (block == null && resizeInPlace(old, bytes)) {
      block = old; // Merging or an emptied quarantine has made room, or the block only shrinks.
    }
    if (block == null) {
      return null;
    }
    block.info = old.isReal() ? resized : old.info;
    block.serial = old.serial;
    contents.prepare(block, address, kept);
    if (block != old) {
      if (old.isReal()) {
        contents.copy(address, block.address, kept);
        movedBytes += kept;
      }
      discard(old, info.stack());
    }
    ledger.allocated(address, block);
    return block;
  }

  /** Says what is wrong with reallocating an address, if anything. */
  public synchronized @Nullable DiagnosedError checkReallocation(long address, long bytes) {
    requireOpen();
    TrackedBlock block = live.get(address);
    if (block != null && block.isRaw()) {
      return guards.check(block);
    }
    ledger.refused(Kind.REALLOCATE, bytes);
    return block == null
        ? Diagnosis.badFree(regionOf(address), address, "reallocation")
        : Diagnosis.mismatchedFree(block, "reallocation");
  }

  /**
   * Frees a block, or refuses to. A block with a damaged guard is freed and the damage returned.
   *
   * @param stack the caller's stack, or {@link AllocationStack#NONE} if none was taken
   */
  public synchronized @Nullable DiagnosedError free(long address, AllocationStack stack) {
    requireOpen();
    TrackedBlock block = live.get(address);
    if (block == null
        || !(block.isRaw()
            || (stack == AllocationStack.NONE ? AllocationStack.capture() : stack)
                .isCalledByJdk())) {
      ledger.refused(Kind.FREE, 0);
      return block == null
          ? Diagnosis.badFree(regionOf(address), address, "free")
          : Diagnosis.mismatchedFree(block, "free");
    }
    DiagnosedError damage = guards.check(block);
    free(block, stack);
    return damage;
  }

  /** Frees whatever block is at an address, and logs what is wrong with that. */
  public synchronized void freeAsOwner(long address, AllocationStack stack) {
    TrackedBlock block = live.get(address);
    if (block == null) {
      errors.add(Diagnosis.badFree(regionOf(address), address, "free"));
    } else {
      errors.add(guards.check(block));
      free(block, stack);
    }
  }

  /** Frees a block on behalf of its owner, unless it is free already. */
  public synchronized void free(TrackedBlock block, AllocationStack stack) {
    if (block.isLive()) {
      if (stack.isIn(CallContext.COLLECTOR) && !retired && block.info.canLeak()) {
        collected.add(Leak.of(block).asCollected());
      }
      discard(block, config.stacks ? stack : AllocationStack.NONE);
      ledger.freed(block);
      if (retired && block.region.liveBlocks == 0) {
        system.release(block.region);
      }
    }
  }

  synchronized void zero(TrackedBlock block) {
    contents.zeroFrom(block, 0);
  }

  /** Tells the engine that the JDK has finished zeroing a segment. */
  public synchronized void seal(TrackedBlock block) {
    if (block.isLive()) {
      guards.seal(block);
    }
  }

  public synchronized @Nullable DiagnosedError checkAccess(
      Region region, long address, long bytes, int mode) {
    return access.check(region, address, bytes, mode);
  }

  public synchronized void copied(long from, long to, long bytes) {
    access.copied(from, to, bytes);
  }

  synchronized void failed(Kind kind, long bytes, boolean injected) {
    requireOpen();
    ledger.failed(kind, bytes, injected);
    if (!injected && (refusal == null || live.count() <= Requests.ALWAYS_MAPPED_SECTIONS)) {
      refusal = new Refusal(bytes, growth.totalBytes(), sections());
    }
  }

  /** Returns the latest request that did not fit; for a heap with many blocks, the first. */
  public synchronized @Nullable Refusal refusal() {
    return refusal;
  }

  /** Picks a place where the block could grow to {@code room} bytes. */
  private @Nullable TrackedBlock place(long bytes, long room, long alignment, AllocationInfo info) {
    if (room > HeapConfig.HUGE || alignment > HeapConfig.HUGE) {
      return null;
    }
    long size = capacityFor(room);
    boolean grows = !config.hasSize() || config.maxSize != HeapConfig.UNSET;
    Block.Factory<TrackedBlock> blocks =
        (region, address) -> new TrackedBlock(region, address, info);
    TrackedBlock block = layout.take(size, alignment, blocks);
    while (block == null
        && (layout.coalesce()
            || (grows && growth.grow(layout, layout.worstCase(size, alignment)))
            || quarantine.releaseOldest())) {
      block = layout.take(size, alignment, blocks);
    }
    if (block != null) {
      if (room > bytes) {
        layout.resize(block, capacityFor(bytes));
      }
      block.requested = bytes;
      block.region.liveBlocks++;
      live.add(block);
      ledger.add(block);
    }
    return block;
  }

  private boolean resizeInPlace(TrackedBlock block, long bytes) {
    ledger.subtract(block);
    boolean resized = layout.resize(block, capacityFor(bytes));
    if (resized) {
      if (bytes < block.requested) {
        access.close(block, bytes);
      }
      block.requested = bytes;
    }
    ledger.add(block);
    return resized;
  }

  private long capacityFor(long bytes) {
    return Layout.alignUp(Math.max(1, bytes) + extraGuard, config.blockSize);
  }

  private void discard(TrackedBlock block, AllocationStack stack) {
    live.remove(block);
    ledger.subtract(block);
    block.region.liveBlocks--;
    block.freedAt = stack;
    access.close(block, 0);
    guards.fillFreed(block);
    if (block.isReal()) {
      quarantine.add(block);
    } else {
      layout.release(block);
    }
  }

  private @Nullable Region regionOf(long address) {
    return Survey.regionOf(growth.regions, address);
  }

  /** Returns the live block that starts at an address. */
  public synchronized @Nullable TrackedBlock blockAt(long address) {
    return live.get(address);
  }

  /** Returns the exact size of the live block at an address, or -1. */
  public synchronized long sizeOf(long address) {
    requireOpen();
    TrackedBlock block = live.get(address);
    return block == null ? -1 : block.requested;
  }

  public synchronized List<Snapshot> sections() {
    requireOpen();
    return Survey.sections(growth.regions);
  }

  public synchronized List<Leak> leaks(Predicate<AllocationInfo> counted) {
    List<Leak> leaks = new ArrayList<>(collected);
    for (Region region : growth.regions) {
      for (TrackedBlock block : Survey.liveBlocks(region, any -> any.info.canLeak())) {
        leaks.add(Leak.of(block));
      }
    }
    leaks.removeIf(leak -> !counted.test(leak.info()));
    return leaks;
  }

  public synchronized Summary summary() {
    requireOpen();
    GapTree gaps = layout.gaps;
    return new Totals(
        config.blockSize,
        growth.totalBytes(),
        gaps.bytes(),
        ledger.takenBytes,
        ledger.liveBytes,
        gaps.count() + live.count() + quarantine.count(),
        gaps.count(),
        live.count(),
        gaps.largest(),
        ledger.peakBytes,
        ledger.peakFootprint,
        ledger.allocations,
        ledger.frees,
        ledger.failures,
        ledger.injectedFailures);
  }

  /** Is cheaper than a {@link #summary}, as is the next. */
  public synchronized long allocations() {
    return ledger.allocations;
  }

  public synchronized long frees() {
    return ledger.frees;
  }

  public synchronized long liveBlocks() {
    return live.count();
  }

  public synchronized List<Timeline.Point> timeline() {
    return ledger.timeline.points();
  }

  public synchronized Trace trace() {
    requireOpen();
    if (ledger.recorder == null) {
      throw new IllegalStateException("This heap is not recording. Call startTrace() first.");
    }
    return ledger.recorder.trace();
  }

  /** Reads or changes the ledger under the lock. */
  synchronized <T> T withLedger(Function<Ledger, T> action) {
    requireOpen();
    return action.apply(ledger);
  }

  /** Puts all damage to guards and freed memory in the error log. */
  public synchronized void verify() {
    requireOpen();
    for (Region region : growth.regions) {
      guards.checkAll(region);
    }
  }

  synchronized boolean grow(long bytes) {
    requireOpen();
    return !retired && bytes <= HeapConfig.HUGE && growth.grow(layout, capacityFor(bytes));
  }

  synchronized void reset(boolean wipe) {
    requireOpen();
    startEmpty();
    for (Region region : growth.regions) {
      if (wipe) {
        memory.fill(region.start, region.touched - region.start, (byte) 0);
      }
      long size = region.size;
      region.clear();
      layout.extend(region, size);
    }
  }

  /** Ends a test's use of the heap. Each region stays valid until its last block is freed. */
  public synchronized void retire() {
    retired = true;
    guards.disable();
    access.retire();
    for (Region region : growth.regions) {
      freeStandIns(region);
      system.retire(region);
      if (region.liveBlocks == 0) {
        system.release(region);
      }
    }
    collected.clear();
    refusal = null;
    ledger.recorder = null;
    if (live.count() > 0 && ledger.allocations - live.count() > KEPT_GRAVES) {
      forgetFreedBlocks(); // What is left may be pinned for good, so it must be small.
    }
  }

  /** No code has a stand-in's address, so nothing but its test needs it. */
  private void freeStandIns(Region region) {
    for (TrackedBlock standIn : Survey.liveBlocks(region, block -> !block.isReal())) {
      discard(standIn, AllocationStack.NONE);
    }
  }

  private void forgetFreedBlocks() {
    while (quarantine.count() > 0) {
      quarantine.releaseOldest();
    }
    growth.regions.forEach(Region::dropGraves);
  }

  public boolean isRetired() {
    return retired;
  }

  synchronized void close() {
    closed = true;
    growth.regions.forEach(system::release);
  }

  synchronized void requireOpen() {
    if (closed) {
      throw new IllegalStateException("This heap is closed.");
    }
  }
}

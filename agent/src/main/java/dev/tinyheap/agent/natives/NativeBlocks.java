package dev.tinyheap.agent.natives;

import dev.tinyheap.agent.watch.ExternalBlock;
import dev.tinyheap.heap.allocation.AllocationKind.LeakRule;
import dev.tinyheap.heap.allocation.Leak;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.function.Predicate;
import java.util.stream.LongStream;

/** The blocks that running tests have in native libraries, and which of them are lost. */
final class NativeBlocks {
  // The words of C's Fate.
  private static final int LEADER = 1;
  private static final int ADDRESS = 2;
  private static final int SIZE = 3;
  private static final int WORDS = 4;

  /** Threads that still run may keep making blocks that look lost for a moment. */
  private static final int MAX_COLLECTIONS = 2;

  private static final class Entry {
    final long serial;
    final ExternalBlock block;

    /**
     * Whether it was lost before a collection, and so is neither the collector's nor in transit.
     */
    volatile boolean outlivedCollection;

    Entry(long serial, ExternalBlock block) {
      this.serial = serial;
      this.block = block;
    }
  }

  /** A block that nothing points to, and those that only it leads to. */
  private static final class LostObject {
    final Entry leader;
    final long address;
    final Map<Long, Entry> parts = new LinkedHashMap<>();
    long bytes;

    LostObject(Entry leader, long address) {
      this.leader = leader;
      this.address = address;
    }

    Leak asLeak() {
      return leader.block.asLeakOf(address, new Leak.Parts(List.copyOf(parts.keySet())), bytes);
    }
  }

  private final Map<Long, Entry> bySerial = new ConcurrentSkipListMap<>();
  private final Runnable catchUp;
  private final CollectorsBlocks collector;

  NativeBlocks(Runnable catchUp, CollectorsBlocks collector) {
    this.catchUp = catchUp;
    this.collector = collector;
  }

  void add(long serial, ExternalBlock block) {
    bySerial.put(serial, new Entry(serial, block));
  }

  void freed(long serial) {
    Entry entry = bySerial.remove(serial);
    if (entry != null) {
      entry.block.cancel(); // A free by the collector counts like any other.
    }
  }

  /** Lets go of the blocks whose tests are over. */
  void abandonEnded() {
    long[] ended =
        bySerial.values().stream()
            .filter(entry -> entry.block.isOver())
            .mapToLong(entry -> entry.serial)
            .toArray();
    LongStream.of(ended).forEach(bySerial::remove);
    Interposer.abandonBlocks(ended);
  }

  List<Leak> lost(Predicate<ExternalBlock> judged, long[] held, boolean mayCollect) {
    List<LostObject> lost = scan(judged, held);
    for (int i = 0;
        mayCollect
            && i < MAX_COLLECTIONS
            && lost.stream().anyMatch(object -> !object.leader.outlivedCollection);
        i++) {
      collect(lost);
      lost = scan(judged, held);
    }
    return lost.stream()
        .filter(object -> !mayCollect || object.leader.outlivedCollection)
        .map(LostObject::asLeak)
        .toList();
  }

  private void collect(List<LostObject> lost) {
    Set<Long> collectors = collector.collectAndListTheRest();
    catchUp.run();
    for (LostObject object : lost) {
      object.parts.forEach(
          (address, entry) -> {
            entry.outlivedCollection = true;
            if (collectors.contains(address)) {
              entry.block.setLeakRule(LeakRule.NEVER);
            }
          });
    }
  }

  private List<LostObject> scan(Predicate<ExternalBlock> judged, long[] held) {
    List<Entry> entries =
        bySerial.values().stream().filter(entry -> judged.test(entry.block)).toList();
    if (entries.isEmpty()) {
      return List.of();
    }
    long[] fates = new long[WORDS * entries.size()];
    for (int i = 0; i < entries.size(); i++) {
      fates[WORDS * i] = entries.get(i).serial;
    }
    if (!Interposer.findLost(fates, held)) {
      throw new IllegalStateException(
          "TinyHeap has no memory left to look for leaks in native libraries.");
    }
    Map<Integer, LostObject> byLeader = new TreeMap<>();
    for (int i = 0; i < entries.size(); i++) {
      int leader = (int) fates[WORDS * i + LEADER];
      if (leader >= 0) {
        LostObject object =
            byLeader.computeIfAbsent(
                leader,
                first -> new LostObject(entries.get(first), fates[WORDS * first + ADDRESS]));
        object.parts.put(fates[WORDS * i + ADDRESS], entries.get(i));
        object.bytes += fates[WORDS * i + SIZE];
      }
    }
    return List.copyOf(byLeader.values());
  }
}

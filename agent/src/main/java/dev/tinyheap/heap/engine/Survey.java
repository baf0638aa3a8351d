package dev.tinyheap.heap.engine;

import dev.tinyheap.heap.allocation.Snapshot;
import dev.tinyheap.heap.allocation.TrackedBlock;
import dev.tinyheap.heap.layout.Region;
import dev.tinyheap.heap.layout.Span;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Goes through a heap's regions to say what is in them. The engine's lock must be held. */
final class Survey {
  private Survey() {}

  static @Nullable Region regionOf(List<Region> regions, long address) {
    for (Region region : regions) {
      if (region.base <= address && address < region.limit) {
        return region;
      }
    }
    return null;
  }

  static List<Snapshot> sections(List<Region> regions) {
    List<Snapshot> sections = new ArrayList<>();
    for (Region region : regions) {
      for (Span span = region.first; span != null; span = span.next) {
        sections.add(Snapshot.of(span));
      }
    }
    return sections;
  }

  static List<TrackedBlock> liveBlocks(Region region, Predicate<TrackedBlock> wanted) {
    List<TrackedBlock> blocks = new ArrayList<>(0);
    for (Span span = region.first; region.liveBlocks > 0 && span != null; span = span.next) {
      if (span instanceof TrackedBlock block && block.isLive() && wanted.test(block)) {
        blocks.add(block);
      }
    }
    return blocks;
  }
}

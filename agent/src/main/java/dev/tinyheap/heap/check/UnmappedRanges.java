package dev.tinyheap.heap.check;

import dev.tinyheap.heap.MemoryError;
import dev.tinyheap.heap.allocation.AllocationInfo;
import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.heap.text.Text;
import java.io.BufferedReader;
import java.io.FileReader;
import java.io.IOException;
import java.lang.invoke.VarHandle;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The latest file mappings that were undone. The system may reuse their addresses at any time, so
 * an access to one is an error only if the system confirms that nothing is there.
 */
public final class UnmappedRanges {
  private static final int KEPT = 256;

  /** A mapping as its user knew it. {@code info} is null if no test made it. */
  public record Mapping(
      long address, long bytes, @Nullable AllocationInfo info, AllocationStack unmappedAt) {}

  /** A part of a mapping that is not known to have been reused. */
  private record Range(long start, long end, long serial, Mapping mapping) {}

  /** Sorted and disjoint. Plain, so that the JIT can hoist it out of a loop. */
  private static Range[] ranges = new Range[0];

  private static long serial;

  private UnmappedRanges() {}

  public static synchronized void add(Mapping mapping) {
    long end = mapping.address + mapping.bytes;
    List<Range> kept = without(mapping.address, end);
    kept.add(new Range(mapping.address, end, serial++, mapping));
    kept.removeIf(range -> range.serial < serial - KEPT);
    kept.sort(Comparator.comparingLong(Range::start));
    publish(kept);
  }

  /** Notes that something is at these addresses again. */
  public static synchronized void reuse(long start, long end) {
    if (overlap(start, end - start)) {
      publish(without(start, end));
    }
  }

  public static boolean overlap(long address, long bytes) {
    return find(address, bytes) != null;
  }

  /** Returns the error in an access, or null if it hits nothing that is still unmapped. */
  public static @Nullable DiagnosedError check(long address, long bytes, int mode) {
    for (Range range = find(address, bytes); range != null; range = find(address, bytes)) {
      long first = Math.max(address, range.start);
      if (isVacant(first, range)) {
        Mapping mapping = range.mapping;
        return new DiagnosedError(
            MemoryError.Kind.USE_AFTER_FREE,
            first,
            Access.describe(mode, bytes)
                + " at offset "
                + (address - mapping.address)
                + " of an unmapped "
                + Text.number(mapping.bytes)
                + "-byte mapping",
            "accessed",
            mapping.info,
            mapping.unmappedAt);
      }
    }
    return null;
  }

  /** Asks the system. Unless the address is vacant, it is taken out of the ranges. */
  private static boolean isVacant(long address, Range range) {
    // Not a channel, which an interrupt would close.
    try (BufferedReader maps =
        new BufferedReader(new FileReader("/proc/self/maps", StandardCharsets.ISO_8859_1))) {
      for (String line = maps.readLine(); line != null; line = maps.readLine()) {
        int dash = line.indexOf('-');
        int space = line.indexOf(' ');
        long start = Long.parseUnsignedLong(line, 0, dash, 16);
        long end = Long.parseUnsignedLong(line, dash + 1, space, 16);
        if (start <= address && address < end && !line.startsWith("---", space + 1)) {
          reuse(start, end);
          return false;
        }
      }
      return true;
    } catch (IOException | RuntimeException cannotAsk) {
      reuse(range.start, range.end);
      return false;
    }
  }

  private static @Nullable Range find(long address, long bytes) {
    Range[] sorted = ranges;
    int low = 0;
    int high = sorted.length;
    while (low < high) {
      int middle = (low + high) >>> 1;
      if (sorted[middle].end <= address) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    return low < sorted.length && bytes > 0 && sorted[low].start - address < bytes
        ? sorted[low]
        : null;
  }

  private static List<Range> without(long start, long end) {
    List<Range> rest = new ArrayList<>();
    for (Range range : ranges) {
      if (range.start < start) {
        rest.add(new Range(range.start, Math.min(range.end, start), range.serial, range.mapping));
      }
      if (range.end > end) {
        rest.add(new Range(Math.max(range.start, end), range.end, range.serial, range.mapping));
      }
    }
    return rest;
  }

  private static void publish(List<Range> sorted) {
    Range[] array = sorted.toArray(new Range[0]);
    VarHandle.storeStoreFence();
    ranges = array;
  }
}

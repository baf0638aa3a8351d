package dev.tinyheap.heap.memory;

import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/**
 * Copies and zeroes the system allocator's memory without making untouched pages resident. Even a
 * read can do that, so it asks Linux which pages exist. Elsewhere all count as touched.
 */
public final class SparseMemory {
  /** From this size on, asking is worth its time. */
  private static final long LARGE = 16 << 20;

  private static final int PAGES_AT_ONCE = 4096;
  private static final long PRESENT_OR_SWAPPED = 3L << 62;

  private SparseMemory() {}

  /** The two ranges must not overlap. */
  public static void copy(Memory memory, long from, long to, long bytes) {
    if (bytes < LARGE) {
      memory.copy(from, to, bytes);
      return;
    }
    zero(memory, to, bytes);
    forTouched(
        memory, from, bytes, (offset, length) -> memory.copy(from + offset, to + offset, length));
  }

  public static void zero(Memory memory, long address, long bytes) {
    if (bytes < LARGE) {
      memory.fill(address, bytes, (byte) 0);
    } else {
      forTouched(
          memory,
          address,
          bytes,
          (offset, length) -> memory.fill(address + offset, length, (byte) 0));
    }
  }

  private interface Part {
    void handle(long offset, long length);
  }

  private static void forTouched(Memory memory, long address, long bytes, Part part) {
    long page = memory.pageSize();
    long end = address + bytes;
    long at = address;
    memory.fill(address, 1, memory.get(address)); // So the first page must show as present.
    try (RandomAccessFile map = new RandomAccessFile("/proc/self/pagemap", "r")) {
      ByteBuffer entries =
          ByteBuffer.allocate(PAGES_AT_ONCE * Long.BYTES).order(ByteOrder.nativeOrder());

      while (at < end) {
        map.seek(at / page * Long.BYTES);
        map.readFully(entries.array());
        if (at == address && (entries.getLong(0) & PRESENT_OR_SWAPPED) == 0) {
          throw new IOException("The page map is not about these addresses.");
        }
        for (int i = 0; i < PAGES_AT_ONCE && at < end; i++) {
          long next = Math.min(end, (at / page + 1) * page);
          if ((entries.getLong(i * Long.BYTES) & PRESENT_OR_SWAPPED) != 0) {
            part.handle(at - address, next - at);
          }
          at = next;
        }
      }
    } catch (IOException unknown) {
      part.handle(at - address, end - at);
    }
  }
}

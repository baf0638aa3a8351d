package dev.tinyheap.agent.watch;

import dev.tinyheap.heap.Api;

/** What one thread's API has said about the call to the internal {@code Unsafe} that comes next. */
public final class Announcement {
  private static final long NOTHING = -1;

  private long bytes = NOTHING;
  private boolean emptySegment;
  Api api = Api.UNSAFE;
  long exact;
  long alignment;

  /** Whether the JDK has reserved direct memory that it will not give back on failure. */
  boolean reserved;

  public void unsafe(long bytes) {
    set(bytes, Api.UNSAFE, bytes, 1, false);
  }

  public void buffer(long bytes, int capacity) {
    // Under sun.nio.PageAlignDirectMemory the JDK asks for a page more, and writes to all of it.
    set(bytes, Api.DIRECT_BUFFER, capacity == 0 ? 0 : bytes, 1, false);
  }

  /** Some JDKs turn a size of 0 into 1 before they allocate. */
  public void beginSegment(long size) {
    emptySegment = size == 0;
  }

  public void segment(long bytes, long size, long alignment, Object scope, boolean reserved) {
    Api kind =
        switch (scope.getClass().getName()) {
          case "jdk.internal.foreign.ConfinedSession" -> Api.CONFINED_ARENA;
          case "jdk.internal.foreign.ImplicitSession" -> Api.AUTO_ARENA;
          case "jdk.internal.foreign.GlobalSession" -> Api.GLOBAL_ARENA;
          default -> Api.SHARED_ARENA;
        };
    set(bytes, kind, emptySegment && size <= 1 ? 0 : size, alignment, reserved);
  }

  /** Uses the announcement up. Returns false if there was none, and then describes a bare call. */
  boolean take(long requested) {
    boolean announced = bytes == requested;
    if (!announced) {
      unsafe(requested);
    }
    clear();
    return announced;
  }

  void clear() {
    bytes = NOTHING;
  }

  private void set(long bytes, Api api, long exact, long alignment, boolean reserved) {
    this.bytes = bytes;
    this.api = api;
    this.exact = exact;
    this.alignment = alignment;
    this.reserved = reserved;
  }
}

package dev.tinyheap.heap.layout;

import org.jspecify.annotations.Nullable;

/** One contiguous buffer of a heap. The heap uses a front part of it, which can be extended. */
public class Region {
  /** Unused bytes on both sides, so that a stray write damages nothing of the system's. */
  public static final int MARGIN = 4096;

  /** The bounds of the memory, margins included. */
  public final long base;

  public final long limit;

  /** Where the first header lies, as an address and as an offset in the heap. */
  public final long start;

  public long offset;

  /** How far the region can be extended, and how far it is. */
  public final long capacity;

  public long size;

  /** The address up to which blocks have been handed out. */
  public long touched;

  public int liveBlocks;
  public boolean released;

  public @Nullable Span first;
  @Nullable Span last;

  /**
   * Lays a region out in the memory from {@code base} to {@code limit}.
   *
   * @param start where the first header lies
   * @param capacity how many bytes from there on the heap may use
   */
  protected Region(long base, long limit, long start, long capacity) {
    this.base = base;
    this.limit = limit;
    this.start = start;
    this.capacity = capacity;
    this.touched = start;
  }

  public void clear() {
    size = 0;
    liveBlocks = 0;
    first = null;
    last = null;
  }

  public void dropGraves() {
    for (Span span = first; span != null; span = span.next) {
      if (span instanceof Gap gap) {
        gap.dropGraves();
      }
    }
  }

  /** Links a span in after {@code previous}, or first if that is null. */
  void insertAfter(@Nullable Span previous, Span span) {
    Span next = previous == null ? first : previous.next;
    connect(previous, span);
    connect(span, next);
  }

  void unlink(Span span) {
    connect(span.previous, span.next);
    span.previous = null;
    span.next = null;
  }

  private void connect(@Nullable Span left, @Nullable Span right) {
    if (left == null) {
      first = right;
    } else {
      left.next = right;
    }
    if (right == null) {
      last = left;
    } else {
      right.previous = left;
    }
  }
}

package dev.tinyheap.heap.layout;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.heap.Placement;
import org.jspecify.annotations.Nullable;

/**
 * The free sections, as a treap in which each node knows the largest size below it. Every placement
 * is then one descent: "the leftmost that fits" means first fit when the order is by offset, and
 * best fit when it is by size.
 */
public final class GapTree {
  private final Placement placement;
  private @Nullable Gap root;
  private int random = 0x2545F491;
  private long bytes;
  private long count;

  GapTree(Placement placement) {
    this.placement = placement;
  }

  public long bytes() {
    return bytes;
  }

  public long count() {
    return count;
  }

  public long largest() {
    return largest(root);
  }

  /** Picks a section for {@code size} bytes. Next fit starts at the offset {@code rover}. */
  @Nullable Gap find(long size, long rover) {
    if (largest() < size) {
      return null;
    }
    Gap ahead = placement == Placement.NEXT_FIT ? leftmostAfter(root, size, rover) : null;
    if (ahead != null) {
      return ahead;
    }
    long wanted = placement == Placement.WORST_FIT ? largest() : size;
    Gap node = requireNonNull(root);
    while (largest(node.left) >= wanted || node.size < wanted) {
      node = requireNonNull(largest(node.left) >= wanted ? node.left : node.right);
    }
    return node;
  }

  void add(Gap gap) {
    random ^= random << 13;
    random ^= random >>> 17;
    random ^= random << 5;
    gap.priority = random;
    gap.largest = gap.size;
    gap.parent = null;
    boolean left = false;
    for (Gap node = root; node != null; node = left ? node.left : node.right) {
      node.largest = Math.max(node.largest, gap.size);
      left = precedes(gap, node);
      gap.parent = node;
    }
    attach(gap.parent, left, gap);
    while (gap.parent != null && gap.priority > gap.parent.priority) {
      rotateUp(gap);
    }
    bytes += gap.size;
    count++;
  }

  void remove(Gap gap) {
    while (gap.left != null && gap.right != null) {
      rotateUp(gap.left.priority > gap.right.priority ? gap.left : gap.right);
    }
    replace(gap, gap.left != null ? gap.left : gap.right);
    refreshUpwards(gap.parent);
    gap.left = null;
    gap.right = null;
    bytes -= gap.size;
    count--;
  }

  /** Changes a gap's bounds. It passes no other gap, so an order by offset still holds. */
  void reshape(Gap gap, long address, long end) {
    boolean bySize = placement == Placement.BEST_FIT;
    if (bySize) {
      remove(gap);
    } else {
      bytes += end - address - gap.size;
    }
    gap.address = address;
    gap.size = end - address;
    if (bySize) {
      add(gap);
    } else {
      refreshUpwards(gap);
    }
  }

  private static @Nullable Gap leftmostAfter(@Nullable Gap node, long size, long offset) {
    if (node == null || node.largest < size) {
      return null;
    }
    if (node.offset() + node.size > offset) {
      Gap earlier = leftmostAfter(node.left, size, offset);
      if (earlier != null) {
        return earlier;
      }
      if (node.size >= size) {
        return node;
      }
    }
    return leftmostAfter(node.right, size, offset);
  }

  private void rotateUp(Gap node) {
    Gap parent = requireNonNull(node.parent);
    boolean left = parent.left == node;
    replace(parent, node);
    attach(parent, left, left ? node.right : node.left);
    attach(node, !left, parent);
    refresh(parent);
    refresh(node);
  }

  private void replace(Gap old, @Nullable Gap with) {
    attach(old.parent, old.parent != null && old.parent.left == old, with);
  }

  private void attach(@Nullable Gap parent, boolean left, @Nullable Gap child) {
    if (parent == null) {
      root = child;
    } else if (left) {
      parent.left = child;
    } else {
      parent.right = child;
    }
    if (child != null) {
      child.parent = parent;
    }
  }

  private boolean precedes(Gap a, Gap b) {
    return (placement == Placement.BEST_FIT && a.size != b.size)
        ? a.size < b.size
        : a.offset() < b.offset();
  }

  private static void refreshUpwards(@Nullable Gap from) {
    Gap node = from;
    while (node != null && refresh(node)) {
      node = node.parent;
    }
  }

  /** Returns whether the node's largest size has changed. */
  private static boolean refresh(Gap node) {
    long before = node.largest;
    node.largest = Math.max(node.size, Math.max(largest(node.left), largest(node.right)));
    return node.largest != before;
  }

  private static long largest(@Nullable Gap node) {
    return node == null ? 0 : node.largest;
  }
}

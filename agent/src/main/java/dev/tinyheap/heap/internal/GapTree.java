package dev.tinyheap.heap.internal;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.heap.Placement;
import org.jspecify.annotations.Nullable;

/**
 * The free sections, as a treap in which each node knows the largest size below it. Every placement
 * is then one descent: "the leftmost that fits" means first fit when the order is by offset, and
 * best fit when it is by size.
 */
final class GapTree {
  private final Placement placement;
  private @Nullable Gap root;
  private int random = 0x2545F491;
  private long bytes;
  private long count;

  GapTree(Placement placement) {
    this.placement = placement;
  }

  long bytes() {
    return bytes;
  }

  long count() {
    return count;
  }

  long largest() {
    return largest(root);
  }

  /** Picks a section for {@code size} bytes. Next fit starts at the offset {@code rover}. */
  @Nullable Gap find(long size, long rover) {
    if (largest() < size) {
      return null;
    }
    Gap ahead = placement == Placement.NEXT_FIT ? leftmost(root, size, rover) : null;
    return ahead != null
        ? ahead
        : leftmost(root, placement == Placement.WORST_FIT ? largest() : size, -1);
  }

  /** Adds a gap, whose address and size must then stay as they are until it is removed. */
  void add(Gap gap) {
    random ^= random << 13;
    random ^= random >>> 17;
    random ^= random << 5;
    gap.priority = random;
    gap.left = null;
    gap.right = null;
    root = insert(root, gap);
    bytes += gap.size;
    count++;
  }

  void remove(Gap gap) {
    root = delete(requireNonNull(root), gap);
    bytes -= gap.size;
    count--;
  }

  private static @Nullable Gap leftmost(@Nullable Gap node, long size, long endsAfter) {
    if (node == null || node.largest < size) {
      return null;
    }
    if (node.offset() + node.size > endsAfter) {
      Gap earlier = leftmost(node.left, size, endsAfter);
      if (earlier != null) {
        return earlier;
      }
      if (node.size >= size) {
        return node;
      }
    }
    return leftmost(node.right, size, endsAfter);
  }

  private Gap insert(@Nullable Gap node, Gap gap) {
    if (node == null) {
      return refresh(gap);
    }
    if (precedes(gap, node)) {
      Gap child = insert(node.left, gap);
      node.left = child;
      if (child.priority > node.priority) {
        node.left = child.right;
        child.right = refresh(node);
        return refresh(child);
      }
    } else {
      Gap child = insert(node.right, gap);
      node.right = child;
      if (child.priority > node.priority) {
        node.right = child.left;
        child.left = refresh(node);
        return refresh(child);
      }
    }
    return refresh(node);
  }

  private @Nullable Gap delete(Gap node, Gap gap) {
    if (node == gap) {
      return join(node.left, node.right);
    }
    if (precedes(gap, node)) {
      node.left = delete(requireNonNull(node.left), gap);
    } else {
      node.right = delete(requireNonNull(node.right), gap);
    }
    return refresh(node);
  }

  private static @Nullable Gap join(@Nullable Gap low, @Nullable Gap high) {
    if (low == null || high == null) {
      return low == null ? high : low;
    }
    if (low.priority > high.priority) {
      low.right = join(low.right, high);
      return refresh(low);
    }
    high.left = join(low, high.left);
    return refresh(high);
  }

  private boolean precedes(Gap a, Gap b) {
    return placement == Placement.BEST_FIT && a.size != b.size
        ? a.size < b.size
        : a.offset() < b.offset();
  }

  private static Gap refresh(Gap node) {
    node.largest = Math.max(node.size, Math.max(largest(node.left), largest(node.right)));
    return node;
  }

  private static long largest(@Nullable Gap node) {
    return node == null ? 0 : node.largest;
  }
}

package dev.tinyheap.heap.layout;

import org.jspecify.annotations.Nullable;

/**
 * The live blocks by address. Open addressing costs a fifth of the memory of a map with boxed keys.
 */
public final class BlockTable<B extends Block> {
  private @Nullable Block[] slots = new Block[16];
  private int count;

  public int count() {
    return count;
  }

  @SuppressWarnings("unchecked") // Only add() fills the slots.
  public @Nullable B get(long address) {
    return (B) slots[slotOf(address)];
  }

  public void add(B block) {
    if (++count * 2 > slots.length) {
      @Nullable Block[] old = slots;
      slots = new Block[old.length * 2];
      for (Block kept : old) {
        if (kept != null) {
          slots[slotOf(kept.address)] = kept;
        }
      }
    }
    slots[slotOf(block.address)] = block;
  }

  public void remove(Block block) {
    int mask = slots.length - 1;
    int hole = slotOf(block.address);
    // Move later members of the run into the hole, unless that puts them before their home slot.
    for (int at = (hole + 1) & mask; ; at = (at + 1) & mask) {
      Block later = slots[at];
      if (later == null) {
        break;
      }
      if (((at - home(later.address)) & mask) >= ((at - hole) & mask)) {
        slots[hole] = later;
        hole = at;
      }
    }
    slots[hole] = null;
    count--;
  }

  private int slotOf(long address) {
    for (int at = home(address); ; at = (at + 1) & (slots.length - 1)) {
      Block block = slots[at];
      if (block == null || block.address == address) {
        return at;
      }
    }
  }

  private int home(long address) {
    return (int) ((address * 0x9E3779B97F4A7C15L) >>> Long.numberOfLeadingZeros(slots.length - 1));
  }
}

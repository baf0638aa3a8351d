package dev.tinyheap.heap.allocation;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A block that its code has not freed.
 *
 * @param serial how many allocations of its ledger came before it
 * @param collected whether the garbage collector has freed it since
 * @param address where its bytes are, or 0 if that is not known
 * @param handle the object through which it is freed, if that is known and has not been collected
 * @param trail who had it last, if it is reference-counted
 */
public record Leak(
    AllocationInfo info,
    long bytes,
    long serial,
    boolean collected,
    long address,
    @Nullable Object handle,
    History.Trail trail) {
  /**
   * The handle of an object that a native library has lost. The leak's stack and address are those
   * of the block that leads to the others, and its bytes are those of all.
   */
  public record Parts(List<Long> addresses) {}

  public static Leak of(TrackedBlock block) {
    return new Leak(
        block.info,
        block.requested,
        block.serial,
        false,
        block.address,
        null,
        History.trailOf(block.history));
  }

  public int blocks() {
    return handle instanceof Parts parts ? parts.addresses.size() : 1;
  }

  public Leak asCollected() {
    return new Leak(info, bytes, serial, true, 0, null, trail);
  }

  public Leak heldThrough(@Nullable Object holder) {
    return new Leak(info, bytes, serial, collected, address, holder, trail);
  }
}

package dev.tinyheap.heap.allocation;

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

  public Leak asCollected() {
    return new Leak(info, bytes, serial, true, 0, null, trail);
  }

  public Leak heldThrough(@Nullable Object holder) {
    return new Leak(info, bytes, serial, collected, address, holder, trail);
  }
}

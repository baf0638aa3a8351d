package dev.tinyheap.heap.allocation;

/**
 * A block that its code has not freed.
 *
 * @param collected whether the garbage collector has freed it since
 */
public record Leak(AllocationInfo info, long bytes, boolean collected) {}

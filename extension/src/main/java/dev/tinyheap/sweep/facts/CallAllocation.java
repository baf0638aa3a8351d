package dev.tinyheap.sweep.facts;

import java.io.Serializable;

/**
 * Names an allocation by the test's call that makes it. Unlike a {@link Target}'s number, that
 * stays the same when an earlier call is made twice.
 *
 * @param stack the key of its library frames
 * @param occurrence its number among that call's allocations with these frames, from 1
 */
public record CallAllocation(ValueId call, long stack, int occurrence) implements Serializable {}

package dev.tinyheap.sweep.facts;

import dev.tinyheap.sweep.path.FailurePath;
import dev.tinyheap.sweep.path.Frame;
import java.io.Serializable;
import java.util.List;

/**
 * The allocation to fail. It is named by its stack, since its number would change with caches and
 * threads.
 *
 * @param frames the library's, innermost first
 * @param occurrence its number among the run's allocations with these frames, from 1
 * @param usualResult how the test's call around it ends without a failure
 */
public record Target(FailurePath path, List<Frame> frames, int occurrence, CallResult usualResult)
    implements Serializable {}

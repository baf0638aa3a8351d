package dev.tinyheap.sweep.facts;

import dev.tinyheap.sweep.path.Frame;
import java.io.Serializable;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * One run of one test.
 *
 * @param settings the test's, as parameters
 * @param clean what the test's survey has found; null in the survey itself
 * @param traced the methods whose calls are to be followed, to see who has which block
 * @param blocks the whole stacks' keys of the blocks that matter for that
 * @param usualNanos how long the test took in the ordinary run
 */
public record RunRequest(
    String test,
    Map<String, String> settings,
    Mode mode,
    @Nullable Target target,
    @Nullable CleanRun clean,
    List<Frame> traced,
    Set<Long> blocks,
    long usualNanos)
    implements Serializable {}

package dev.tinyheap.sweep.facts;

import java.io.Serializable;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;

/**
 * What a test does when nothing fails.
 *
 * @param id tells a worker whether it has made this itself
 * @param cleanUp the calls with which the test gets its memory freed, in order
 * @param activeLines those of its lines that allocate or free
 * @param leakedStacks the whole stacks' keys of the blocks that it leaves
 * @param leftToCollector the APIs whose blocks it leaves to the garbage collector
 * @param nanos the longer of its wall time and the CPU time of all its threads
 * @param lateNanos how long after its end other threads still free
 * @param pauses the longest quiet time at each line where it waits, in nanoseconds
 */
public record CleanRun(
    long id,
    List<CleanUpStep> cleanUp,
    Set<String> activeLines,
    Set<Long> leakedStacks,
    Set<String> leftToCollector,
    long nanos,
    long lateNanos,
    Map<String, Long> pauses)
    implements Serializable {
  /**
   * Returns how long to wait for other threads' frees where a leftover only asks for another run.
   */
  public long lateWaitMillis() {
    return 20 + 2 * TimeUnit.NANOSECONDS.toMillis(lateNanos);
  }
}

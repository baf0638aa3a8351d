package dev.tinyheap.sweep.facts;

import dev.tinyheap.agent.probe.ErrorKind;
import dev.tinyheap.sweep.path.FailurePath;
import dev.tinyheap.sweep.path.Frame;
import java.io.Serializable;
import java.util.List;

/**
 * Where to inject an error. It is named by its stack, since its number would change with caches and
 * threads.
 *
 * @param probe the key of the probe, or "" for an allocation
 * @param frames the library's, innermost first
 * @param callback the frame of the test's code that is to throw, or none
 * @param occurrence its number among the run's places with this key of a stack, from 1
 * @param usualResult how the test's call around it ends without a failure
 * @param freesLater whether the rest of that call then frees a block that is live here
 */
public record Target(
    ErrorKind kind,
    String probe,
    FailurePath path,
    List<Frame> frames,
    List<Frame> callback,
    int occurrence,
    CallResult usualResult,
    boolean freesLater)
    implements Serializable {
  public Target withOccurrence(int other) {
    return new Target(kind, probe, path, frames, callback, other, usualResult, freesLater);
  }
}

package dev.tinyheap.sweep.facts;

import dev.tinyheap.sweep.path.Frame;
import java.io.Serializable;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A memory error, or an exception of a crash type, that followed the target.
 *
 * @param error the kind of memory error, or null for a crash
 * @param library the library's frames of where it happened; none if that is in test code
 * @param freed the library's frames of where its block was freed
 * @param onSameObject whether it came in a call on the failed call's own object
 * @param badInput whether the test passed in null, or what was freed or given away
 * @param stacks for the message
 */
public record Harm(
    @Nullable String error,
    String headline,
    When when,
    List<Frame> library,
    List<Frame> freed,
    boolean onSameObject,
    boolean badInput,
    List<LabelledStack> stacks)
    implements Serializable {
  /** What the test was doing. */
  public enum When {
    IN_FAILED_CALL,
    IN_SECOND_CALL,
    /** A call with which the test releases something. */
    IN_RELEASE,
    /** The same, but made for a test that did not get that far. */
    IN_ADDED_RELEASE,
    IN_LATER_CALL,
    /**
     * No call: it came on a library's thread, or in the test's own code, or was found at the end.
     */
    OUTSIDE_CALLS
  }
}

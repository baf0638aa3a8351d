package dev.tinyheap.sweep.facts;

import java.io.Serializable;

/**
 * The test's call in which the target lies.
 *
 * @param second how it ended when it was made again
 * @param repeatable whether a second call can be judged: its arguments are values, and its object
 *     leads to no stream that it may have read from
 * @param calledBack whether it had run code of the test's before it failed, which a second call
 *     repeats
 * @param askedAgain whether it asked for more memory after the failure
 * @param freedOlder in a retry, whether it freed blocks older than itself after the failure
 * @param errorSeen whether an exception, or the injected error itself, came within the test's
 *     reach, or was passed to a promise or a handler
 */
public record FailedCall(
    CallResult first,
    CallResult second,
    boolean repeatable,
    boolean calledBack,
    boolean askedAgain,
    boolean freedOlder,
    boolean errorSeen)
    implements Serializable {
  public static final FailedCall NONE =
      new FailedCall(CallResult.NONE, CallResult.NONE, false, false, false, false, false);
}

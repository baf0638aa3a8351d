package dev.tinyheap.sweep.path;

import java.io.Serializable;

/**
 * One thing for a sweep to try: a call stack within the library, in one kind of situation.
 *
 * @param stack the {@link SplitStack#key}
 * @param situation one of the constants, or else the key of the newest block that the call holds
 */
public record FailurePath(long stack, long situation) implements Serializable {
  /** The call holds no block, and has not been here before. */
  public static final long FIRST_TURN = 0;

  /** It holds none, but has been here before. */
  public static final long LATER_TURN = 1;

  /** It is here for the last of at least three times. */
  public static final long LAST_TURN = 2;

  /** It goes on to free a block that is older than the call. */
  public static final long FREES_OLDER = 3;

  /** Names a probe at the top of a stack, so that it is not taken for an allocation there. */
  public static long stackAt(SplitStack stack, String probe) {
    return stack.key() * 0x9E3779B97F4A7C15L + probe.hashCode();
  }
}

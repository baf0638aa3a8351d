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
}

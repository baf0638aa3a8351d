package dev.tinyheap.sweep.facts;

import java.io.Serializable;

/**
 * How a call of the test's has ended, as far as a caller could tell a failure by it.
 *
 * @param thrown the class of what it threw, or ""
 */
public record CallResult(Kind kind, String thrown) implements Serializable {
  /** There is no call, or it has not ended. */
  public static final CallResult NONE = new CallResult(Kind.NONE, "");

  /** The values that an API might use to say no, and the rest. */
  public enum Kind {
    NONE,
    THREW,
    VOID,
    NULL,
    TRUE,
    FALSE,
    NEGATIVE,
    OTHER
  }

  public boolean threw() {
    return kind == Kind.THREW;
  }

  public boolean returned() {
    return kind != Kind.NONE && kind != Kind.THREW;
  }

  /** Tells whether the call has returned a "no" that it does not usually return. */
  public boolean saysNo(CallResult usual) {
    return returned() && kind != usual.kind && kind != Kind.OTHER && kind != Kind.VOID;
  }
}

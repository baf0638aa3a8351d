package dev.tinyheap.sweep.facts;

import dev.tinyheap.agent.observe.Callee;
import java.io.Serializable;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A call of a clean run that can be made again after a failure has cut the test short.
 *
 * @param call its site and turn, which also name its result
 * @param operands its receiver, if it has one, and its arguments
 */
public record CleanUpStep(
    ValueId call, Callee callee, Role role, List<Operand> operands, boolean onTestThread)
    implements Serializable {
  /** Why the call is worth making. */
  public enum Role {
    /**
     * It freed blocks, or closes an {@link AutoCloseable}, or calls a method that freed elsewhere.
     */
    RELEASES,
    /** It is the last thing done with an object, so it may give up a reference. */
    MAY_RELEASE,
    /** It gets the test a value that a later step needs. */
    FETCHES
  }

  /** A receiver or an argument. */
  public static final class Operand implements Serializable {
    private static final long serialVersionUID = 1;

    /** Null for a constant. */
    public final @Nullable ValueId name;

    /** Whether the test is done with it after this call. */
    public final boolean givenUp;

    public final boolean isNull;
    private final @Nullable Serializable literal;

    /** A constant such as a lambda serves only in the JVM that it was seen in. */
    private final transient @Nullable Object local;

    public Operand(
        @Nullable ValueId name, boolean givenUp, boolean isNull, @Nullable Object constant) {
      this.name = name;
      this.givenUp = givenUp;
      this.isNull = isNull;
      boolean plain =
          constant instanceof String
              || constant instanceof Boolean
              || constant instanceof Integer
              || constant instanceof Long;
      this.literal = plain ? (Serializable) constant : null;
      this.local = constant;
    }

    /** Returns the value that it has in every run, or null. */
    public @Nullable Object constant() {
      return literal != null ? literal : local;
    }
  }
}

package dev.tinyheap.junit;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.sweep.single.LambdaSweep;
import dev.tinyheap.sweep.single.SweepOptions;
import org.junit.jupiter.api.function.Executable;

/**
 * {@link FailEachAllocation} as a plain call, for use inside any test.
 *
 * <pre>{@code
 * Sweep.of(() -> new FrameCodec().close()).expect(CodecException.class).run();
 * }</pre>
 *
 * <p>Each run has a fresh heap with the settings of the calling test. The methods mean what the
 * annotation's attributes do.
 */
public final class Sweep {
  /** The code to sweep. */
  @FunctionalInterface
  public interface Code {
    /** Runs once for each allocation that is made to fail. */
    void execute() throws Throwable;
  }

  private final Code code;
  private final Class<?> caller;
  private final SweepOptions options = new SweepOptions();

  private Sweep(Code code, Object given) {
    this.code = code;
    this.caller = requireNonNull(given, "code").getClass().getNestHost();
  }

  /** Starts to describe a sweep of this code. Nothing happens until {@link #run}. */
  public static Sweep of(Code code) {
    return new Sweep(code, code);
  }

  /**
   * Starts to describe a sweep of an {@code Executable} of JUnit Jupiter. The type is not named,
   * since a compiler would then need Jupiter for every call of this class.
   *
   * @throws IllegalArgumentException if it is of another type
   */
  public static Sweep of(Object executable) {
    if (requireNonNull(executable, "code") instanceof Code own) {
      return of(own);
    }
    try {
      return new Sweep(Jupiter.codeOf(executable), executable);
    } catch (ClassCastException | NoClassDefFoundError e) {
      throw new IllegalArgumentException(
          "Sweep.of takes a lambda, a Sweep.Code or JUnit's Executable, but not "
              + executable.getClass().getName()
              + ".",
          e);
    }
  }

  /** Is loaded only when it is needed, since Jupiter may be absent. */
  private static final class Jupiter {
    static Code codeOf(Object executable) {
      return ((Executable) executable)::execute;
    }
  }

  /** Adds a type that the code may turn the failure into. */
  public Sweep expect(Class<? extends Throwable> type) {
    options.expect.add(requireNonNull(type, "type"));
    return this;
  }

  /** Replays just this allocation, numbered from 1. */
  public Sweep only(long allocation) {
    options.only = allocation;
    return this;
  }

  /** Sets whether later allocations fail too. */
  public Sweep mode(SweepMode mode) {
    options.mode = requireNonNull(mode, "mode");
    return this;
  }

  /** Makes a swallowed failure an error. */
  public Sweep mustPropagate() {
    options.mustPropagate = true;
    return this;
  }

  /** Fails only the first allocation from each call stack. */
  public Sweep distinctStacks() {
    options.distinctStacks = true;
    return this;
  }

  /** Fails only a seeded random sample of the allocations. */
  public Sweep sample(int allocations, long seed) {
    options.sample = allocations;
    options.seed = seed;
    return this;
  }

  /** Sets the most runs with a failure. */
  public Sweep maxRuns(int runs) {
    options.maxRuns = runs;
    return this;
  }

  /**
   * Runs the sweep.
   *
   * @return the number of runs in which an allocation was made to fail
   * @throws AssertionError if any run failed
   */
  public int run() {
    return LambdaSweep.run(
        () -> {
          code.execute();
          return true;
        },
        caller,
        options);
  }
}

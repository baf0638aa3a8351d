package dev.tinyheap.junit;

import static dev.tinyheap.heap.memory.UnsafeMemory.UNSAFE;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.concurrent.CompletionException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What the sweep of one test says of a crash that takes the place of the injected error. */
class CrashOnFailureTest {
  static final class Library {
    static Long allocate() {
      return UNSAFE.allocateMemory(8);
    }

    static void cleanUpCarelessly() {
      Long[] blocks = new Long[1];
      try {
        blocks[0] = allocate();
      } finally {
        UNSAFE.freeMemory(blocks[0]);
      }
    }

    static void quoteTheError() {
      try {
        UNSAFE.freeMemory(allocate());
      } catch (OutOfMemoryError e) {
        throw new OutOfMemoryError("no buffer: " + e.getMessage());
      }
    }

    private Library() {}
  }

  static class Cases {
    @FailEachAllocation(mode = SweepMode.ONCE)
    void annotated() {
      Library.cleanUpCarelessly();
    }

    @Test
    void lambda() {
      Sweep.of(Library::cleanUpCarelessly).mode(SweepMode.ONCE).run();
    }

    @FailEachAllocation(mode = SweepMode.ONCE)
    void wrapped() {
      try {
        Library.cleanUpCarelessly();
      } catch (RuntimeException e) {
        throw new CompletionException(e);
      }
    }

    @FailEachAllocation(mode = SweepMode.ONCE)
    void carelessTest() {
      Long[] blocks = new Long[1];
      try {
        blocks[0] = Library.allocate();
      } finally {
        UNSAFE.freeMemory(blocks[0]);
      }
    }

    @FailEachAllocation(mode = SweepMode.ONCE, expect = NullPointerException.class)
    void expected() {
      Library.cleanUpCarelessly();
    }

    @FailEachAllocation(mode = SweepMode.ONCE)
    void quoted() {
      Library.quoteTheError();
    }
  }

  private static Run run(String name) {
    return Run.one(Apart.load(Cases.class), name);
  }

  @ParameterizedTest
  @ValueSource(strings = {"annotated", "lambda", "wrapped"})
  void isTheLibrarysBug(String name) {
    assertThat(run(name).message())
        .containsPattern("a bug in the library, at \\S+Library.cleanUpCarelessly\\(")
        .doesNotContain("expect =");
  }

  @Test
  void unlessTheTestItselfCrashes() {
    assertThat(run("carelessTest").message())
        .containsPattern("The test's own code crashed, at \\S+Cases.carelessTest\\(")
        .doesNotContain("expect =", "library");
  }

  @ParameterizedTest
  @ValueSource(strings = {"expected", "quoted"})
  void whatIsExpectedOrPassesTheErrorOnIsNone(String name) {
    run(name).assertPassed(3);
  }
}

package dev.tinyheap.examples;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import dev.tinyheap.junit.External;
import dev.tinyheap.junit.Leaks;
import dev.tinyheap.junit.TinyHeap;
import java.util.concurrent.atomic.AtomicReference;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.Test;

/** Compares TinyHeap's failures with those at the real limits that the build gives these JVMs. */
final class Limits {
  /** More than {@code -Xmx}, which also limits direct memory. */
  static final int TOO_MUCH = 1500 << 20;

  private static ThrowingCallable request;
  private static final AtomicReference<Throwable> THROWN = new AtomicReference<>();

  private Limits() {}

  static class Cases {
    @Test
    @TinyHeap(failAfter = 0, external = External.FAIL)
    void injected() {
      THROWN.set(catchThrowable(request));
    }

    @Test
    @TinyHeap(failAfter = 0, pools = false, leaks = Leaks.IGNORE)
    void injectedWithoutPools() {
      THROWN.set(catchThrowable(request));
    }

    @Test
    @TinyHeap(size = 4096)
    void full() {
      THROWN.set(catchThrowable(request));
    }
  }

  /** Returns what a request throws in one of the {@link Cases}. */
  static Throwable thrownWhen(String how, ThrowingCallable code) {
    request = code;
    assertThat(Verdicts.failures(Cases.class, how)).isEmpty();
    return THROWN.get();
  }

  /** Asserts the same types all down the causes, and the real words before ours. */
  static void assertAlike(Throwable real, Throwable ours) {
    assertThat(ours).hasSameClassAs(real);
    if (real.getCause() != null) {
      assertThat(ours).hasMessage(real.getMessage());
      assertAlike(real.getCause(), ours.getCause());
    } else {
      assertThat(withoutNumbers(ours))
          .startsWith(real.getMessage() == null ? "TinyHeap" : withoutNumbers(real) + ". TinyHeap");
    }
  }

  private static String withoutNumbers(Throwable error) {
    return error.getMessage().replaceAll("[0-9]+", "N");
  }
}

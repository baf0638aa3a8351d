package dev.tinyheap.junit;

import static dev.tinyheap.junit.Native.UNSAFE;
import static dev.tinyheap.junit.Native.allocateAndFree;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.concurrent.TimeUnit;
import junit.framework.TestCase;
import org.junit.After;
import org.junit.AfterClass;
import org.junit.Assume;
import org.junit.Before;
import org.junit.BeforeClass;
import org.junit.Ignore;
import org.junit.Rule;
import org.junit.Test;
import org.junit.rules.Timeout;
import org.junit.runner.JUnitCore;
import org.junit.runner.RunWith;
import org.junit.runners.Parameterized;

/** Tests of JUnit 3 and 4, which must be public. A name says how its test is to end. */
@SuppressWarnings("JUnit4ClassUsedInJUnit3")
public final class JUnit4Cases {
  private JUnit4Cases() {}

  private static void overflow() {
    long block = UNSAFE.allocateMemory(8);
    try {
      UNSAFE.putLong(block + 8, 1);
    } finally {
      UNSAFE.freeMemory(block);
    }
  }

  public static class Plain {
    private long fixture;

    @Before
    public void allocate() {
      fixture = UNSAFE.allocateMemory(16);
    }

    @After
    public void free() {
      UNSAFE.freeMemory(fixture);
    }

    @Test
    public void passes() {
      allocateAndFree(1);
    }

    @Test
    public void failsByLeak() {
      UNSAFE.allocateMemory(24);
    }

    @Test
    public void failsByOverflow() {
      overflow();
    }

    @Test(timeout = 60_000)
    public void failsByLeakOnAnotherThread() {
      UNSAFE.allocateMemory(25);
    }

    @Test(expected = IllegalStateException.class)
    public void passesByThrowing() {
      throw new IllegalStateException();
    }

    @Test(expected = Throwable.class)
    public void failsThoughAnythingIsExpected() {
      overflow();
    }

    @Test
    public void abortsWithoutFreeing() {
      UNSAFE.allocateMemory(26);
      Assume.assumeTrue(false);
    }

    @Test
    @Ignore("to be skipped")
    public void ignored() {
      overflow();
    }

    @Test
    public void passesThoughItRunsJUnit() {
      assertThat(JUnitCore.runClasses(Inner.class).wasSuccessful()).isTrue();
      UNSAFE.freeMemory(Inner.kept);
    }
  }

  public static class Inner {
    static long kept;

    @Test
    public void keeps() {
      kept = UNSAFE.allocateMemory(27);
    }
  }

  public static class Field {
    final long block = UNSAFE.allocateMemory(28);

    @Test
    public void failsByItsField() {
      assertThat(block).isNotZero();
    }
  }

  @RunWith(Parameterized.class)
  public static class Rows {
    @Parameterized.Parameter public int row;

    @Parameterized.Parameters
    public static List<Integer> rows() {
      return List.of(0, 1);
    }

    @Test
    public void leaksInOne() {
      UNSAFE.allocateMemory(29L * row);
    }
  }

  public static class Old extends TestCase {
    private long fixture;

    @Override
    protected void setUp() {
      fixture = UNSAFE.allocateMemory(16);
    }

    @Override
    protected void tearDown() {
      UNSAFE.freeMemory(fixture);
    }

    public void testPasses() {
      allocateAndFree(1);
    }

    public void testFails() {
      UNSAFE.allocateMemory(30);
    }
  }

  public static class Annotated {
    @Rule public final Timeout limit = new Timeout(1, TimeUnit.MINUTES);

    @Before
    public void isNotMadeToFail() {
      allocateAndFree(1);
    }

    @Test(expected = OutOfMemoryError.class)
    @TinyHeap(failAfter = 0)
    public void passesByAnInjectedFailure() {
      allocateAndFree(1);
    }

    @Test
    @TinyHeap
    public void failsByLeak() {
      UNSAFE.allocateMemory(31);
    }

    @Test
    @TinyHeap(size = -5)
    public void failsByItsSettings() {}

    @Test
    public void passesUnwatched() {
      UNSAFE.allocateMemory(32);
    }

    @Test
    public void passesItsSweep() {
      assertThat(Sweep.of(() -> allocateAndFree(1)).run()).isEqualTo(2);
    }
  }

  @TinyHeap(scope = Scope.CLASS)
  public static class Shared {
    private static long kept;

    @BeforeClass
    public static void leak() {
      UNSAFE.allocateMemory(33);
    }

    @AfterClass
    public static void free() {
      UNSAFE.freeMemory(kept);
    }

    @Test
    public void passesWhileItKeeps() {
      kept = UNSAFE.allocateMemory(34);
    }
  }
}

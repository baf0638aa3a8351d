package dev.tinyheap.junit;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tinyheap.heap.stack.CodeLine;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.rules.ExpectedException;

/** The ways in which JUnit 4 and TestNG expect an exception. {@link OwnerTest} has the others. */
class ExpectedExceptionTest {
  public static final class Lines {
    final List<Boolean> mayThrow = new ArrayList<>();

    @org.junit.Test(expected = IllegalStateException.class)
    public void junit4() {
      note();
    }

    @org.testng.annotations.Test(expectedExceptions = IllegalStateException.class)
    void testNg() {
      note();
    }

    @org.junit.Test(timeout = 1000)
    public void withAnotherAttribute() {
      note();
    }

    @SuppressWarnings("deprecation") // Old suites still use the rule.
    void aroundARule() {
      note();
      ExpectedException.none().expect(IllegalStateException.class);
      note();
    }

    private void note() {
      var caller =
          StackWalker.getInstance(StackWalker.Option.RETAIN_CLASS_REFERENCE)
              .walk(frames -> frames.skip(1).findFirst());
      mayThrow.add(caller.flatMap(CodeLine::of).orElseThrow().mayThrow());
    }
  }

  private final Lines lines = new Lines();

  @Test
  void anAnnotationHoldsForItsMethodIfItNamesAnException() {
    lines.junit4();
    lines.testNg();
    lines.withAnotherAttribute();

    assertThat(lines.mayThrow).containsExactly(true, true, false);
  }

  @Test
  void aRuleHoldsOnceItIsSet() {
    lines.aroundARule();

    assertThat(lines.mayThrow).containsExactly(false, true);
  }
}

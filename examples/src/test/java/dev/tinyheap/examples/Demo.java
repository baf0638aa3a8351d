package dev.tinyheap.examples;

import dev.tinyheap.junit.TinyHeap;
import java.util.List;
import java.util.Objects;
import org.junit.jupiter.api.Test;

/** Runs three tests that TinyHeap fails, and prints what it says. */
final class Demo {
  private Demo() {}

  @TinyHeap
  static class Mistakes {
    @Test
    void forgetsToClose() {
      new FrameCodec().encode(new byte[1000]);
    }

    @Test
    void encodesAfterClosing() {
      var codec = new FrameCodec();
      codec.close();
      codec.encode(new byte[8]);
    }
  }

  public static void main(String[] args) {
    show("A leak", Mistakes.class, "forgetsToClose");
    show("A use after free", Mistakes.class, "encodesAfterClosing");
    show(
        "A real bug in Apache Arrow 19.0.0, found by failing each allocation in turn",
        ArrowSliceTest.Case.class,
        "slice");
  }

  private static void show(String title, Class<?> tests, String method) {
    List<Verdicts.Verdict> verdicts = Verdicts.of(tests, method);
    System.out.printf("%n=== %s ===%n%n", title);
    verdicts.forEach(
        verdict ->
            System.out.println(
                (verdict.failure() == null ? "passed  " : "FAILED  ") + verdict.name()));
    Throwable first =
        verdicts.stream()
            .map(Verdicts.Verdict::failure)
            .filter(Objects::nonNull)
            .findFirst()
            .orElseThrow();
    if (!first.getMessage().startsWith("TinyHeap") || !first.getMessage().contains("Report: ")) {
      throw new IllegalStateException("The demo did not go as planned.", first);
    }
    System.out.printf("%n%s%n", first.getMessage());
  }
}

package dev.tinyheap.heap.stack;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class StackFolderTest {
  private final StackFolder stacks = new StackFolder();

  /** Methods with names in capitals are an allocator's. */
  private static List<StackTraceElement> stack(String methods) {
    return Stream.of(methods.split(" "))
        .map(
            name ->
                new StackTraceElement(
                    Character.isUpperCase(name.charAt(0)) ? "java.nio.Pool" : "Lib", name, "F", 1))
        .toList();
  }

  private static String brief(StackFolder folder, String methods) {
    return folder
        .format(stack(methods))
        .replaceAll("at \\S+\\.|\\(F:1\\)", "")
        .strip()
        .replace("\n    ", ", ");
  }

  @Test
  void showsOnlyTheCallIntoAnAllocator() {
    assertThat(brief(stacks, "A B C a D test")).isEqualTo("C [+2 frames inside it], a, D, test");
  }

  @Test
  void foldsNoSingleFrame() {
    assertThat(brief(stacks, "A B a test")).isEqualTo("A, B, a, test");
    assertThat(brief(stacks, "b a test")).isEqualTo("b, a, test");
  }

  @Test
  void leavesTheStacksOfAnAllocatorsOwnTestsWhole() {
    assertThat(brief(stacks, "A B C D TEST")).isEqualTo("A, B, C, D, TEST");
  }

  @Test
  void foldsWhatAnEarlierStackHasShown() {
    brief(stacks, "A B C a b first c d e test");

    assertThat(brief(stacks, "A B C a b second c d e test"))
        .isEqualTo(
            "C [+2 frames inside it], ... 2 frames as above, second, c, ... 2 frames as above, test");
  }

  @Test
  void aRecursionIsNoRepeat() {
    assertThat(brief(stacks, "a a a a test")).isEqualTo("a, a, a, a, test");
  }

  @Test
  void neverFoldsTheBlamedMethod() {
    StackFolder folder = new StackFolder(stack("C").get(0));

    assertThat(brief(folder, "A B C D E F a"))
        .isEqualTo("C [+2 frames inside it], F [+2 frames inside it], a");
  }

  @Test
  void refersToNothingThatADeepStackLeftOut() {
    String deep = String.join(" ", IntStream.range(0, 40).mapToObj(i -> "m" + i).toList());

    assertThat(brief(stacks, deep)).contains("m17, ... 16 more, m34");
    assertThat(brief(stacks, "m20 m21 m22 test")).isEqualTo("m20, m21, m22, test");
  }
}

package dev.tinyheap.junit;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;

import dev.tinyheap.core.finding.Blame;
import dev.tinyheap.junit.SuiteCases.Forgetting;
import dev.tinyheap.junit.SuiteCases.Library;
import dev.tinyheap.junit.SuiteCases.Overflowing;
import dev.tinyheap.junit.SuiteCases.Parsing;
import dev.tinyheap.junit.SuiteCases.Rendering;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

class BaselineTest {
  private static final String LIBRARY = Library.class.getName();
  private static final String ENTRY =
      "leak UNSAFE " + LIBRARY + ".allocate < " + LIBRARY + ".parse";

  /** This is version 1. It must always be read. */
  private static final String WRITTEN = "tinyheap-baseline 1\n" + ENTRY + "\n";

  @TempDir Path folder;

  private Path file() {
    return folder.resolve("known.txt");
  }

  private Launch launch(boolean update, Class<?>... cases) {
    return Launch.of(
        folder,
        List.of(cases),
        "tinyheap.suite=true",
        "tinyheap.baseline=" + file(),
        "tinyheap.baseline.update=" + update);
  }

  @Test
  void anUpdateWritesOneEntryForOneBugAndFailsNothing() {
    assertThat(launch(true, Parsing.class).failed()).isEmpty();
    assertThat(file()).hasContent(WRITTEN);
  }

  @Test
  void knownFindingsPassAndAnotherCallerOfTheAllocatorFails() throws IOException {
    launch(true, Parsing.class, Overflowing.class);

    Launch launch =
        launch(false, Rendering.class, Overflowing.class, Forgetting.class, Parsing.class);

    assertThat(launch.failed()).containsExactly("renders()", "one()", "two()");
    assertThat(launch.console()).contains("3 new, 2 known").doesNotContain("stale");
    assertThat(launch.summary().findValuesAsText("known"))
        .containsExactly("false", "false", "false", "true", "true");
  }

  @Test
  void aTestsOwnLeakExcusesNoOtherTest() throws IOException {
    launch(true, Forgetting.class);
    Files.write(
        file(),
        Files.readAllLines(file()).stream().filter(line -> !line.endsWith(".two")).toList());

    assertThat(launch(false, Forgetting.class).failed()).containsExactly("two()");
  }

  @ParameterizedTest
  @CsvSource({
    "a.B$1,lambda$load$3,a.B$12,lambda$load$0",
    "a.B,load$lambda-1,a.B,load$lambda-7",
    "a.B,lambda$load$4e3fa1c2$1,a.B,lambda$load$77b0$2"
  })
  void theNumbersOfACompilerDoNotMatter(
      String type, String method, String laterType, String laterMethod) {
    assertThat(Blame.lastingName(new StackTraceElement(type, method, "B.java", 10)))
        .isEqualTo(Blame.lastingName(new StackTraceElement(laterType, laterMethod, "B.java", 99)));
  }

  @Test
  void anUpdateKeepsEntriesAndComments() throws IOException {
    Files.writeString(file(), "# ours\ntinyheap-baseline 1\n# why\nleak UNSAFE z.Gone.load\n");

    launch(true, Parsing.class);

    assertThat(file()).hasContent("# ours\n" + WRITTEN + "# why\nleak UNSAFE z.Gone.load\n");
  }

  static Stream<byte[]> spellings() {
    return Stream.of(
        ("\uFEFF" + WRITTEN.replace("\n", " \r\n\r\n")).getBytes(StandardCharsets.UTF_8),
        WRITTEN.replace(" ", "\t").strip().getBytes(StandardCharsets.UTF_8));
  }

  @ParameterizedTest
  @ValueSource(strings = {"UTF-16", "UTF-16LE"})
  void utf16IsRefusedByName(String encoding) throws IOException {
    Files.write(file(), WRITTEN.getBytes(encoding));
    assertThat(launch(true, Rendering.class).message("renders()"))
        .contains("UTF-16", "Save it as UTF-8");
    assertThat(file()).hasBinaryContent(WRITTEN.getBytes(encoding));
  }

  @ParameterizedTest
  @MethodSource("spellings")
  void isReadHoweverItWasSaved(byte[] content) throws IOException {
    Files.write(file(), content);
    assertThat(launch(false, Parsing.class).console()).contains("0 new, 1 known");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          leak UNSAFE a.B.c                      | line 1: a baseline begins with
          tinyheap-baseline 2                    | line 1: this release of TinyHeap reads version 1
          tinyheap-baseline 1;;<<<<<<< HEAD      | line 3: an entry is like
          tinyheap-baseline 1;leek UNSAFE a.B.c  | line 2: an entry is like
          tinyheap-baseline 1;leak UNSAFE a.B.c < | line 2: an entry is like
          """)
  void aBadLineIsRefusedWithItsNumberAndNothingIsLost(String lines, String message)
      throws IOException {
    String content = lines.replace(";", "\n");
    Files.writeString(file(), content);

    assertThat(launch(true, Rendering.class).message("renders()")).contains("known.txt", message);
    assertThat(file()).hasContent(content);
  }

  @Test
  void aMissingFileIsNoEmptyBaseline() {
    assertThat(launch(false, Rendering.class).message("renders()"))
        .contains("there is no file", "tinyheap.baseline.update=true");
  }

  @TestMethodOrder(MethodOrderer.MethodName.class)
  static class Dying extends Parsing {
    @Test
    void thenDies() {
      Runtime.getRuntime().halt(3);
    }
  }

  @Test
  void aJvmThatDiesLosesNoEntry() throws Exception {
    Fork fork =
        Fork.run(
            Dying.class,
            "-Dtinyheap.suite=true",
            "-Dtinyheap.report=never",
            "-Dtinyheap.baseline=" + file(),
            "-Dtinyheap.baseline.update=true");

    assertThat(fork.status()).isEqualTo(3);
    assertThat(file()).hasContent(WRITTEN);
  }
}

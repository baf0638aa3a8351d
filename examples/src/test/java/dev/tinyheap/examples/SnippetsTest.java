package dev.tinyheap.examples;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** Keeps the documentation's Java from drifting away from code that compiles and runs. */
class SnippetsTest {
  private static final Pattern SNIPPET = Pattern.compile("```java\\R(.*?)```", Pattern.DOTALL);

  private static List<String> read(Path folder, String ending) throws IOException {
    List<String> texts = new ArrayList<>();
    try (Stream<Path> files = Files.list(folder)) {
      for (Path file : files.filter(each -> each.toString().endsWith(ending)).toList()) {
        texts.add(Files.readString(file));
      }
    }
    return texts;
  }

  private static String squeezed(String code) {
    return code.replaceAll("\\s+", " ").strip();
  }

  @Test
  void everySnippetIsPartOfAnExample() throws IOException {
    String examples =
        squeezed(
            String.join("\n", read(Path.of("src/test/java/dev/tinyheap/examples"), ".java"))
                + read(
                    Path.of("../tests/natives/src/test/java/dev/tinyheap/natives/inside"),
                    "ErrorPathsTest.java"));
    String docs =
        String.join("\n", read(Path.of("../docs"), ".md"))
            + Files.readString(Path.of("../README.md"));
    List<String> snippets =
        SNIPPET.matcher(docs).results().map(match -> squeezed(match.group(1))).toList();
    assertThat(snippets).isNotEmpty().filteredOn(snippet -> !examples.contains(snippet)).isEmpty();
  }
}

package dev.tinyheap.suites;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.Function;
import org.junit.jupiter.api.Test;

/**
 * Times Arrow's suite bare, watched and swept, in turns. The CPU time leaves a sweep's worker out.
 * Surefire runs it only if it is named.
 */
class ArrowBenchmark {
  private static final int ROUNDS = 2;
  private static final ThirdPartySuite WATCHED = ThirdPartySuite.ARROW.withJavaAgent();

  /** A file below {@code org/apache/arrow/vector}, and the head of the method to change in it. */
  private static final List<List<String>> CHANGES =
      List.of(
          List.of(
              "dictionary/DictionaryEncoder.java",
              "public ValueVector encode(ValueVector vector) {"),
          List.of("complex/ListVector.java", "protected void reallocValidityAndOffsetBuffers() {"),
          List.of("BaseFixedWidthVector.java", "public void reAlloc() {"));

  private final Map<String, List<ChildRun>> runs = new LinkedHashMap<>();

  @Test
  void printsTheFastestOfEach() throws Exception {
    for (int round = 0; round < ROUNDS; round++) {
      add("bare", ThirdPartySuite.ARROW.run());
      for (String parameters :
          List.of(
              "tinyheap.suite=true",
              "tinyheap.sweep=true",
              "tinyheap.sweep=true tinyheap.sweep.errors=ALLOCATION")) {
        ChildRun run = WATCHED.run(parameters.split(" ", -1));
        assertThat(run.console()).contains("1127 tests watched");
        add(parameters, run);
      }
      for (List<String> change : CHANGES) {
        ChildRun run =
            WATCHED.runIn(
                repositoryWith(change.get(0), change.get(1)),
                "tinyheap.sweep=true",
                "tinyheap.sweep.since=HEAD");
        assertThat(run.console()).containsPattern("Swept [1-9]");
        add("since " + change, run);
      }
    }
    runs.forEach(
        (name, each) ->
            System.out.printf(
                Locale.ROOT,
                "| %s | wall %.1f s = %.2f | CPU %.1f s = %.2f |%n",
                name,
                seconds(each, ChildRun::wall),
                seconds(each, ChildRun::wall) / seconds(runs.get("bare"), ChildRun::wall),
                seconds(each, ChildRun::cpu),
                seconds(each, ChildRun::cpu) / seconds(runs.get("bare"), ChildRun::cpu)));
  }

  private void add(String name, ChildRun run) {
    runs.computeIfAbsent(name, unused -> new ArrayList<>()).add(run);
  }

  /** Commits one of Arrow's sources, and then edits the line that follows a method's head. */
  private static Path repositoryWith(String file, String head) throws Exception {
    Path folder = WATCHED.newFolder();
    Path source = folder.resolve("src/main/java/org/apache/arrow/vector").resolve(file);
    String text = ThirdPartySuite.resource("/org/apache/arrow/vector/" + file);
    Files.createDirectories(source.getParent());
    Files.writeString(source, text);
    for (String command :
        List.of("init -q", "add .", "-c user.name=test -c user.email=test commit -qm first")) {
      assertThat(
              new ProcessBuilder(("git " + command).split(" ", -1))
                  .directory(folder.toFile())
                  .start()
                  .waitFor())
          .isZero();
    }
    assertThat(text).contains(head + "\n");
    Files.writeString(source, text.replace(head + "\n", head + "\nassert true;"));
    return folder;
  }

  private static double seconds(List<ChildRun> runs, Function<ChildRun, Duration> time) {
    return runs.stream().map(time).min(Comparator.naturalOrder()).orElseThrow().toMillis() / 1000.0;
  }
}

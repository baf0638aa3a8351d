package dev.tinyheap.suites;

import static org.assertj.core.api.Assertions.assertThat;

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
  private static final int ROUNDS = 3;

  @Test
  void printsTheFastestOfEach() {
    Map<String, List<ChildRun>> runs = new LinkedHashMap<>();
    for (int round = 0; round < ROUNDS; round++) {
      runs.computeIfAbsent("bare", unused -> new ArrayList<>()).add(ThirdPartySuite.ARROW.run());
      for (String parameter :
          List.of(
              "tinyheap.suite=true",
              "tinyheap.sweep=true",
              "tinyheap.sweep=true tinyheap.sweep.errors=ALLOCATION",
              "tinyheap.sweep=true tinyheap.sweep.only=DictionaryEncoder")) {
        ChildRun run = ThirdPartySuite.ARROW.withJavaAgent().run(parameter.split(" ", -1));
        assertThat(run.console()).contains("1127 tests watched");
        runs.computeIfAbsent(parameter, unused -> new ArrayList<>()).add(run);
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

  private static double seconds(List<ChildRun> runs, Function<ChildRun, Duration> time) {
    return runs.stream().map(time).min(Comparator.naturalOrder()).orElseThrow().toMillis() / 1000.0;
  }
}

package dev.tinyheap.junit;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tinyheap.adapter.testng.TestNgRerunner;
import dev.tinyheap.core.test.TestRerunner.Result;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** TestNG with the dependency alone. tests/suites has other versions, and the agent. */
class TestNgTest {
  @Test
  void eachTestGetsItsOwnVerdict(@TempDir Path folder) throws Exception {
    String output =
        Fork.await(
                Fork.startMain(
                    TestNgCases.class,
                    "",
                    "-Dtinyheap.suite=true",
                    "-Dtinyheap.report.dir=" + folder))
            .output();

    assertThat(output.lines().filter(line -> line.startsWith("> ")))
        .as(output)
        .containsExactlyInAnyOrder(
            "> passes[] passed",
            "> failsByLeak[] failed",
            "> failsByLeakOnAnotherThread[] failed",
            "> passesByThrowing[] passed",
            "> passesByAnInjectedFailure[] passed",
            "> skipsWithoutFreeing[] skipped",
            "> leaksInOne[0] passed",
            "> leaksInOne[1] failed",
            "> passesWhileItKeeps[] passed",
            "> finding[TestNgCases$Shared] failed");
    assertThat(output)
        .contains("24 bytes leaked", "33 bytes leaked in 1 block", "9 tests watched")
        .doesNotContain("org.testng");
  }

  @Test
  void oneRowRunsAgainAfterWhatItDependsOn() {
    String id = "testng:" + TestNgDependent.class.getName() + "/second(int)#1[0]";

    assertThat(new TestNgRerunner().run(id, Map.of())).isEqualTo(new Result(true, null));
    assertThat(TestNgDependent.CALLS).containsOnly("first", "second 0 of 1");
  }
}

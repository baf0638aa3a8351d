package dev.tinyheap.command;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The command line itself. The tests around real builds are in tests/command. */
class CommandIT {
  @TempDir Path folder;

  @Test
  void helpAndVersionGoToStandardOutput() throws Exception {
    assertThat(Call.in(folder, "--version"))
        .isEqualTo(new Call(0, "TinyHeap " + System.getProperty("version") + "\n", ""));
    Call help = Call.in(folder, "sweep", "--help");
    assertThat(help.status()).isZero();
    assertThat(help.out()).contains("watch", "sweep", "merge", "replay", "Exit status");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          swep -- touch ran                            | "swep" is not a command
          watch touch ran --help                       | put "--" before
          watch -DskipTests -- touch ran               | "-DskipTests" is not an option
          watch -Dtinyheap.thraeds=ALL -- touch ran    | Did you mean tinyheap.threads?
          watch -Dtinyheap.threads=some -- touch ran   | one of SPAWNED, ALL
          sweep -Dtinyheap.sweep.workers=0 -- touch ran | tinyheap.sweep.workers
          watch -Dtinyheap.baseline=none -- touch ran  | there is no file
          watch -- ./no-such-build                     | could not be started
          merge .                                      | there is no summary.json
          """)
  void aWrongCallSaysWhyAndRunsNothing(String arguments, String message) throws Exception {
    Call call = Call.in(folder, arguments.split(" "));

    assertThat(call.err()).contains(message).doesNotContain("\tat ");
    assertThat(call.status()).isEqualTo(2);
    assertThat(folder.resolve("ran")).doesNotExist();
  }

  @Test
  void inputOutputAndArgumentsPassThrough() throws Exception {
    String script = "cat; printf '[%s]' \"$@\"; exit 3";
    Call call =
        Call.withInput(
            "in", folder, "watch", "--", "sh", "-c", script, "sh", "a b", "", "--", "--help");

    assertThat(call.out()).isEqualTo("in[a b][][--][--help]");
    assertThat(call.err()).contains("The build failed with status 3");
    assertThat(call.status()).isEqualTo(1);
  }

  @Test
  void replayIsInThisJarToo() throws Exception {
    Call call = Call.withInput("a 0 8\nf 0\n", folder, "replay", "-");

    assertThat(call.out()).contains("2 operations");
    assertThat(call.status()).isZero();
  }
}

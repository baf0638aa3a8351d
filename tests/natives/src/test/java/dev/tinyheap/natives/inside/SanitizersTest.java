package dev.tinyheap.natives.inside;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Runs {@code hooks_test.c}, on all of the C code that needs no JVM. */
class SanitizersTest {
  private static final Path AGENT = Path.of("../../agent/src").toAbsolutePath();
  private static final List<String> STRICT =
      List.of(
          "cc",
          "-std=gnu11",
          "-D_GNU_SOURCE",
          "-Wall",
          "-Wextra",
          "-Wno-unused-parameter",
          "-Werror");

  @TempDir Path folder;

  private static List<String> sources() throws IOException {
    try (Stream<Path> files = Files.list(AGENT.resolve("main/c"))) {
      return files.map(Path::toString).filter(name -> name.endsWith(".c")).toList();
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"address,undefined", "thread"})
  void passes(String sanitizers) throws Exception {
    Libraries.compile(folder, "helper", Path.of("src/test/c/helper.c").toAbsolutePath());
    List<String> command = new ArrayList<>(STRICT);
    command.addAll(
        List.of(
            "-g",
            "-O1",
            "-fsanitize=" + sanitizers,
            "-fno-sanitize-recover=all",
            "-rdynamic",
            AGENT + "/test/c/hooks_test.c"));
    sources().stream()
        .filter(name -> !name.matches(".*/(jvm|interposer)\\.c"))
        .forEach(command::add);
    command.addAll(List.of("-pthread", "-ldl"));
    Command.run(folder, command);
    // Stacks are kept for good, and quarantined blocks are known only to records that LSan cannot
    // see.
    assertThat(
            Command.run(
                folder, List.of("env", "ASAN_OPTIONS=detect_leaks=0", "./a.out", "./libhelper.so")))
        .isEqualTo("all passed\n");
  }

  /** The build itself leaves out -Werror, so that a newer compiler cannot break it. */
  @Test
  void nothingIsWarnedOf() throws Exception {
    String include = "-I" + System.getProperty("java.home") + "/include";
    List<String> command = new ArrayList<>(STRICT);
    command.addAll(List.of("-O2", "-c", include, include + "/linux"));
    command.addAll(sources());
    assertThat(Command.run(folder, command)).isEmpty();
  }
}

package dev.tinyheap.natives.inside;

import static dev.tinyheap.natives.inside.Child.ALL;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.io.File;
import java.nio.file.Path;
import java.util.List;
import javax.tools.ToolProvider;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Sweeps {@code examples/binding}, in which each test but the first meets one bug. */
class ExampleTest {
  private static final Path SOURCES = Path.of("../../examples/binding/src").toAbsolutePath();

  @TempDir Path folder;

  private Child sweep(String library, String type) throws Exception {
    Libraries.compile(folder, library, SOURCES.resolve("main/c/" + library + ".c"));
    Path main = compile("main", "classes", type);
    Path tests = compile("test", "test-classes", type + "Test");
    return Child.run(
        List.of(main, tests),
        type + "Test",
        ALL,
        "-Djava.library.path=" + folder,
        "-Dtinyheap.sweep=true",
        "-Dtinyheap.sweep.workers=2");
  }

  private Path compile(String set, String output, String type) {
    String classPath =
        folder.resolve("classes") + File.pathSeparator + System.getProperty("java.class.path");
    String source = SOURCES.resolve(set + "/java/" + type.replace('.', '/') + ".java").toString();
    assertThat(
            ToolProvider.getSystemJavaCompiler()
                .run(
                    null,
                    null,
                    null,
                    "-proc:none",
                    "-cp",
                    classPath,
                    "-d",
                    folder.resolve(output).toString(),
                    source))
        .isZero();
    return folder.resolve(output);
  }

  @Test
  void jni() throws Exception {
    Child child = sweep("note", "com.example.jni.Note");
    assertThat(child.failures().get("keepsItsText")).isEmpty();
    assertThat(child.failures().get("upper")).contains("3 bytes leaked", "libnote.note_upper");
    assertThat(child.failures().get("closesTwice")).contains("double free", "libnote.note_free");
    assertThat(child.failures().get("exclaim")).contains("overflow");
    assertThat(child.failures().get("shred")).contains("use after free");
    assertThat(child.failures().get("libnote.note_copy"))
        .contains("crashes when an allocation fails", "libnote.note_new", "SIGSEGV");
    assertThat(child.failures().get("libnote.note_double"))
        .contains("leaks when an allocation fails");
    // Both allocations of note_new lead to the one crash.
    assertThat(child.output())
        .contains(
            "Findings: 6 new",
            "explained in the report: 1\n  - libnote.malloc_or_exit ends the JVM");
  }

  @Test
  void ffm() throws Exception {
    assumeTrue(Runtime.version().feature() >= 22);
    Child child = sweep("series", "com.example.ffm.Series");
    assertThat(child.failures().get("counts")).isEmpty();
    assertThat(child.failures().get("clear")).contains("12 bytes leaked", "libseries.series_new");
    assertThat(child.failures().get("closesTwice"))
        .contains("double free", "libseries.series_free");
    assertThat(child.failures().get("pushZero")).contains("overflow");
    assertThat(child.failures().get("drain")).contains("use after free");
    assertThat(child.failures().get("libseries.series_reverse"))
        .contains("crashes when an allocation fails");
    assertThat(child.failures().get("libseries.series_grow"))
        .contains("leaks when an allocation fails");
    assertThat(child.output())
        .contains(
            "Findings: 6 new", "explained in the report: 1\n  - libseries.series_sum ends the JVM");
  }
}

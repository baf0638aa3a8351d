package dev.tinyheap.shapes;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Pattern;

/**
 * A small library with an ordinary test, and what a sweep must say of it. In a file of shapes, each
 * is a line {@code ## Name verdict: title}, the library's class, {@code --}, and the test's body.
 *
 * @param alone whether it could disturb others, and so gets a sweep of its own
 */
record Shape(String name, Verdict verdict, boolean alone, String library, String test) {
  enum Verdict {
    /** One finding blames its class, and none from its test blames another. */
    FAULTY,
    /** It is blamed, or one of its lines is a suspect. */
    SUSPECT,
    /** No finding comes from its test. */
    CORRECT,
    /** No suspect does either, and one of its lines has survived. */
    CLEAN
  }

  private static final Pattern FORMAT =
      Pattern.compile(
          "^## (\\w+) (\\w+)( alone)?:.*?\\n(.*?)\\n--\\n(.*?)(?=^## |\\z)",
          Pattern.MULTILINE | Pattern.DOTALL);
  private static final String IMPORTS =
      """
      import io.netty.buffer.*;
      import java.lang.ref.*;
      import java.nio.*;
      import java.util.*;
      import java.util.concurrent.*;
      import java.util.function.*;
      import java.util.stream.*;
      """;

  /** What all libraries build on: raw memory, a closeable block and a counted one. */
  private static final Map<String, String> COMMON =
      Map.of(
          "Mem",
          """
          public final class Mem {
            public static final sun.misc.Unsafe U = unsafe();
            static sun.misc.Unsafe unsafe() {
              try {
                var field = sun.misc.Unsafe.class.getDeclaredField("theUnsafe");
                field.setAccessible(true);
                return (sun.misc.Unsafe) field.get(null);
              } catch (ReflectiveOperationException e) { throw new AssertionError(e); }
            }
            public static long alloc(long n) { return U.allocateMemory(n); }
            public static void free(long p) { U.freeMemory(p); }
          }""",
          "Buf",
          """
          public class Buf implements AutoCloseable {
            public long p;
            public final int n;
            public Buf(int n) { this.n = n; p = U.allocateMemory(n); }
            public void close() { U.freeMemory(p); p = 0; }
          }""",
          "Rc",
          """
          public class Rc {
            long p = U.allocateMemory(24);
            int refs = 1;
            public Rc retain() { refs++; return this; }
            public void release() { if (--refs == 0) U.freeMemory(p); }
          }""");

  static List<Shape> in(String... files) throws IOException {
    List<Shape> shapes = new ArrayList<>();
    for (String file : files) {
      String text = Files.readString(Path.of("src/test/resources", file + ".shapes"));
      int expected =
          shapes.size() + (int) text.lines().filter(line -> line.startsWith("## ")).count();
      FORMAT
          .matcher(text)
          .results()
          .map(
              found ->
                  new Shape(
                      found.group(1),
                      Verdict.valueOf(found.group(2).toUpperCase(Locale.ROOT)),
                      found.group(3) != null,
                      found.group(4),
                      found.group(5)))
          .forEach(shapes::add);
      assertThat(shapes).as("the well-formed shapes, up to %s", file).hasSize(expected);
    }
    return shapes;
  }

  /** Compiles the libraries and their tests into two folders, as Maven would. */
  static ShapeSuite compile(List<Shape> shapes, Path folder) throws IOException {
    Map<String, String> libraries = new HashMap<>(COMMON);
    Map<String, String> tests = new HashMap<>();
    for (Shape shape : shapes) {
      libraries.put(shape.name, shape.library);
      // One statement a line, as people write.
      tests.put(
          shape.name + "Test",
          "class "
              + shape.name
              + "Test {\n"
              + shape.test.replace("; ", ";\n").replace("{ ", "{\n")
              + "}");
    }
    Path classes = folder.resolve("classes");
    Path testClasses = folder.resolve("test-classes");
    javac(libraries, "package lib;\nimport static lib.Mem.*;\n", classes, classes);
    javac(
        tests,
        "import lib.*;\nimport org.junit.jupiter.api.*;\nimport static org.junit.jupiter.api.Assertions.*;\n",
        testClasses,
        classes);
    return new ShapeSuite(folder, tests.keySet().stream().sorted().toList());
  }

  private static void javac(Map<String, String> sources, String head, Path output, Path library)
      throws IOException {
    Path folder = Files.createDirectories(output.resolveSibling(output.getFileName() + "-sources"));
    List<String> arguments =
        new ArrayList<>(
            List.of(
                "-proc:none",
                "-XDignore.symbol.file",
                "-nowarn",
                "-d",
                output.toString(),
                "-cp",
                library + File.pathSeparator + System.getProperty("java.class.path")));
    for (Map.Entry<String, String> source : sources.entrySet()) {
      arguments.add(
          Files.writeString(
                  folder.resolve(source.getKey() + ".java"), head + IMPORTS + source.getValue())
              .toString());
    }
    assertThat(
            javax.tools.ToolProvider.getSystemJavaCompiler()
                .run(null, null, null, arguments.toArray(String[]::new)))
        .isZero();
  }

  boolean isJudgedRightIn(JsonNode summary) {
    List<JsonNode> swept = new ArrayList<>();
    summary.get("findings").forEach(swept::add);
    swept.removeIf(finding -> !finding.has("injected"));
    long blamed = swept.stream().filter(finding -> isOwn(finding.get("blamed"))).count();
    boolean blamesOthers =
        swept.stream()
            .anyMatch(
                finding -> isFromItsTest(finding.get("tests")) && !isOwn(finding.get("blamed")));
    List<String> outcomes =
        summary.at("/sweep/coverage").findParents("class").stream()
            .filter(type -> isOwn(type.get("class")))
            .flatMap(type -> type.findValuesAsText("outcome").stream())
            .toList();
    return switch (verdict) {
      case FAULTY -> blamed == 1 && !blamesOthers;
      case SUSPECT -> blamed > 0 || outcomes.contains("SUSPECT");
      case CORRECT -> blamed == 0 && !blamesOthers;
      case CLEAN ->
          blamed == 0
              && !blamesOthers
              && outcomes.contains("SURVIVED")
              && summary.at("/sweep/suspects").findValues("test").stream()
                  .noneMatch(this::isFromItsTest);
    };
  }

  private boolean isOwn(JsonNode name) {
    return name.asText().matches("lib\\." + this.name + "\\b.*");
  }

  private boolean isFromItsTest(JsonNode tests) {
    return tests.toString().contains("\"" + name + "Test ");
  }
}

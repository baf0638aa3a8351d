package dev.tinyheap.suites;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;

/**
 * A small library with an ordinary test, and what a sweep must say of it. In a file of shapes, each
 * is a line {@code ## Name verdict: title}, the library's class, {@code --}, and the test's body.
 *
 * @param verdict "faulty" if a finding must blame its class, "suspect" if a suspect may do so
 *     instead, and "correct" if its test must lead to no finding
 */
record Shape(String name, String verdict, String library, String test) {
  private static final Pattern FORMAT =
      Pattern.compile(
          "^## (\\w+) (\\w+).*?\\n(.*?)\\n--\\n(.*?)(?=^## |\\z)",
          Pattern.MULTILINE | Pattern.DOTALL);

  private static final String IMPORTS =
      """
      import io.netty.buffer.*;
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

  static List<Shape> in(String file) {
    return FORMAT
        .matcher(ThirdPartySuite.resource("shapes/" + file + ".shapes"))
        .results()
        .map(found -> new Shape(found.group(1), found.group(2), found.group(3), found.group(4)))
        .toList();
  }

  /** Compiles the libraries and their tests into two folders, as Maven would. */
  static ThirdPartySuite compile(List<Shape> shapes, Path folder) throws IOException {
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
    return ThirdPartySuite.NETTY
        .only(tests.keySet().stream().sorted().toArray(String[]::new))
        .with(testClasses, classes)
        .withJavaAgent();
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
    swept.removeIf(finding -> !finding.get("title").asText().endsWith("when an allocation fails"));
    boolean blamed = swept.stream().anyMatch(this::blames);
    return switch (verdict) {
      case "faulty" -> blamed;
      case "suspect" ->
          blamed
              || summary.at("/sweep/suspects").findParents("blamed").stream()
                  .anyMatch(this::blames);
      default ->
          !blamed
              && swept.stream()
                  .noneMatch(
                      finding -> finding.get("tests").toString().contains("\"" + name + "Test "));
    };
  }

  private boolean blames(JsonNode finding) {
    return finding.get("blamed").asText().matches("lib\\." + name + "[.$].*");
  }
}

package dev.tinyheap.commandtests;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What makes the command a gate for pull requests. The library has two old bugs. */
class GateTest {
  private static final String REPORTS = "target/tinyheap";
  private static final String TABLE = "lib/src/main/java/lib/Table.java";
  private static final String TESTS = "app/src/test/java/app/TableTest.java";
  private static final String SINCE = "-Dtinyheap.sweep.since=base";

  private Project project;

  @BeforeEach
  void commit(@TempDir Path folder) throws Exception {
    project = new Project(Files.createDirectory(folder.resolve("my project")).toRealPath());
    project.write(".gitignore", "target\n");
    project.write(
        "lib/src/main/java/lib/Memory.java",
        """
        package lib;
        public class Memory {
          static final sun.misc.Unsafe UNSAFE = find();
          static long take(int bytes) {
            return UNSAFE.allocateMemory(bytes);
          }
          public static void free(long address) {
            UNSAFE.freeMemory(address);
          }
          static sun.misc.Unsafe find() {
            try {
              var field = sun.misc.Unsafe.class.getDeclaredField("theUnsafe");
              field.setAccessible(true);
              return (sun.misc.Unsafe) field.get(null);
            } catch (ReflectiveOperationException e) {
              throw new IllegalStateException(e);
            }
          }
        }
        """);
    project.write(
        TABLE,
        """
        package lib;
        public class Table {
          public static long open() {
            long keys = Memory.take(8);
            try {
              Memory.free(Memory.take(16));
            } catch (OutOfMemoryError e) {
              undo(keys);
              throw e;
            }
            return keys;
          }
          static void undo(long keys) {
            Memory.free(keys);
          }
          public static void sort() {
            long scratch = Memory.take(24);
            Memory.free(Memory.take(32));
            Memory.free(scratch);
          }
          public static void sortTwice() {
            sort();
          }
          public static void scan() {
            long scratch = Memory.take(40);
            Memory.free(Memory.take(48));
            Memory.free(scratch);
          }
          public static String describe() {
            return "a table";
          }
          public static long unused() {
            return Memory.take(56);
          }
          public static void alsoUnused() {
            Memory.free(unused());
            java.nio.ByteBuffer.allocateDirect(describe().length());
          }
        }
        """);
    project.write(
        TESTS,
        """
        package app;
        import lib.*;
        import org.junit.jupiter.api.*;
        class TableTest {
          @Test void opens() {
            Memory.free(Table.open());
          }
          @Test void sorts() {
            Table.sortTwice();
          }
          @Test void scans() {
            Table.scan();
          }
          @Test void describes() {
            Table.describe();
          }
        }
        """);
    git("init", "-q");
    git("add", "-A");
    git("commit", "-qm", "Begin");
    git("branch", "base");
  }

  private void git(String... words) throws Exception {
    project
        .run("git", "-c", "user.name=Test", "-c", "user.email=test@example.com", List.of(words))
        .hasStatus(0);
  }

  private Project.Result tinyheap(String verb, String... flags) throws Exception {
    String main = project.root().resolve("lib/target/classes").toString();
    String test = project.root().resolve("app/target/test-classes").toString();
    String all =
        String.join(
            File.pathSeparator,
            test,
            main,
            Project.classPath("frameworks"),
            Project.testClasses().toString());
    project.javac(main, all, "lib/src");
    project.javac(test, all, "app/src");
    return project.tinyheap(
        verb,
        List.of(flags),
        "--",
        Project.JAVA,
        Project.QUICK,
        "-cp",
        all,
        Launch.class.getName(),
        "app.TableTest");
  }

  private List<String> blamed() throws IOException {
    return project.summary(REPORTS).get("findings").findValuesAsText("title").stream()
        .map(title -> title.split(" ", 2)[0])
        .toList();
  }

  private List<JsonNode> sarif() throws IOException {
    return new ObjectMapper()
        .readTree(project.root().resolve(REPORTS).resolve("findings.sarif").toFile())
        .findParents("ruleId");
  }

  @Test
  void aChangeThatNoPathTakesStartsNoWorker() throws Exception {
    project.edit(TABLE, "a table", "the table");
    project.edit(TABLE, "public static void scan", "/** Scans. */ public static void scan");
    project.write("README.md", "Tables");

    assertThat(tinyheap("sweep", SINCE, "-Dtinyheap.sweep.minTried=100").hasStatus(0).summary())
        .contains("0 runs");
  }

  @ParameterizedTest
  @ValueSource(strings = {"      undo(keys);\n", "    Memory.free(keys);\n"})
  void aLineThatIsDeletedFromAHandlerOrItsHelperIsFound(String line) throws Exception {
    project.edit(TABLE, line, "");
    git("commit", "-qam", "Tidy up");

    tinyheap("sweep", SINCE).hasStatus(1);
    assertThat(blamed()).containsExactly("Table.open");
  }

  @Test
  void aChangedTestIsSweptAndItsNeighboursAreNot() throws Exception {
    project.edit(TESTS, "Table.scan();", "Table.scan(); Table.describe();");

    tinyheap("sweep", SINCE).hasStatus(1);
    assertThat(blamed()).containsExactly("Table.scan");
  }

  @Test
  void aFileThatHasMovedCountsAsNewEvenBeforeGitKnowsIt() throws Exception {
    project.write(
        "lib/src/main/other \"sources\"/Table.java",
        Files.readString(project.root().resolve(TABLE)));
    Files.delete(project.root().resolve(TABLE));

    tinyheap("sweep", SINCE).hasStatus(1);
    assertThat(blamed()).containsExactlyInAnyOrder("Table.sort", "Table.scan");
  }

  @Test
  void aRevisionThatCannotBeUsedIsAWrongCall() throws Exception {
    assertThat(tinyheap("sweep", "-Dtinyheap.sweep.since=--output=x").hasStatus(2).output())
        .contains("git knows no revision", "git fetch")
        .doesNotContain("passed");

    git("clone", "-q", "--depth=1", project.root().toUri().toString(), "../shallow");
    Project shallow = new Project(project.root().resolveSibling("shallow"));
    assertThat(
            shallow
                .tinyheap("sweep", "-Dtinyheap.sweep.since=HEAD", "--", "true")
                .hasStatus(2)
                .output())
        .contains("shallow", "fetch-depth: 0");
  }

  @Test
  void coverageCountsTheLinesThatNoTestReached() throws Exception {
    project.write(
        "idle/src/Idle.java",
        "class Idle { Object buffer() { return java.nio.ByteBuffer.allocateDirect(8); } }");
    project.javac(project.root().resolve("idle/target/classes").toString(), "", "idle/src");

    assertThat(
            tinyheap("sweep", "-Dtinyheap.verdict=warn", "-Dtinyheap.sweep.minTried=67")
                .hasStatus(1)
                .summary())
        .contains(
            "2 faulty, 0 suspect, 1 leading to those",
            "Tried 66% of the project's own 12 lines. Reached by no test: 4",
            "minTried asks for 67%");
    assertThat(project.summary(REPORTS).at("/sweep/unreached"))
        .extracting(
            line ->
                line.get("class").asText()
                    + "."
                    + line.get("method").asText()
                    + ":"
                    + line.get("line"))
        .containsExactly(
            "Idle.buffer:1",
            "lib.Table.unused:33",
            "lib.Table.alsoUnused:36",
            "lib.Table.alsoUnused:37");
    tinyheap(
            "sweep",
            "-Dtinyheap.verdict=warn",
            "-Dtinyheap.sweep.minTried=67",
            "-Dtinyheap.exclude=idle")
        .hasStatus(0);
  }

  @Test
  void aTestsOwnLeakIsOnlyListedIfAskedAndThenNotInTheBaseline() throws Exception {
    project.edit(TESTS, "Memory.free(Table.open());", "Table.open();");
    project.edit(
        TABLE,
        "return \"a table\";",
        "Memory.take(1); java.nio.ByteBuffer.allocateDirect(2); return \"\";");
    String library = "-Dtinyheap.failOn=library";
    String baseline = "-Dtinyheap.baseline=known.txt";

    assertThat(tinyheap("watch").hasStatus(1).summary()).contains("2 new, 0 known");
    assertThat(sarif())
        .extracting(result -> result.findValuesAsText("uri"))
        .containsExactlyInAnyOrder(List.of(TABLE), List.of(TESTS));
    assertThat(sarif())
        .extracting(result -> result.findValuesAsText("primaryLocationLineHash").get(0))
        .doesNotHaveDuplicates();
    assertThat(
            tinyheap("watch", library, baseline, "-Dtinyheap.baseline.update")
                .hasStatus(0)
                .summary())
        .contains("1 new, 0 known", "The tests themselves have 1 leak");
    assertThat(tinyheap("watch", library, baseline).hasStatus(0).summary())
        .contains("0 new, 1 known");
    assertThat(sarif()).isEmpty();
  }

  @Test
  void underABudgetWhatWasLearntIsKeptAndTheCommandShowsProgress() throws Exception {
    project.edit(TESTS, "void scans() {", "void scans() throws Exception { Thread.sleep(4000);");

    Project.Result result = tinyheap("sweep", "-Dtinyheap.sweep.budgetSeconds=11");

    assertThat(result.hasStatus(1).output())
        .containsPattern("TinyHeap: sweeping app: [0-9] of 3 tests done, about [0-9]+ s left");
    assertThat(result.summary())
        .containsSubsequence("Table.sort leaks", "cost the most", "scans()");
  }
}

package dev.tinyheap.junit;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tinyheap.junit.Toys.Counted;
import dev.tinyheap.junit.Toys.Raw;
import dev.tinyheap.junit.Toys.View;
import java.io.File;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

/**
 * Cases whose failed runs would destroy the files of their project, which is a folder of its own.
 */
class SweptFilesIT {
  private static final Map<String, String> FILES =
      Map.of("fixture.db", "rows", "aside.db", "kept", "data.db", "data", "tree/leaf.txt", "leaf");

  @TempDir Path project;
  @TempDir Path reports;

  @BeforeEach
  void write() throws IOException {
    Files.createDirectory(project.resolve("tree"));
    for (Map.Entry<String, String> file : FILES.entrySet()) {
      Files.writeString(project.resolve(file.getKey()), file.getValue());
    }
  }

  private Process start(List<Class<?>> cases, String... more) throws IOException {
    Stream<String> flags = Stream.of("-Dtinyheap.sweep=true", "-Dtinyheap.report.dir=" + reports);
    return Fork.prepare(
            Fork.class,
            cases.stream().map(Class::getName).collect(Collectors.joining(",")),
            Stream.concat(flags, Stream.of(more)).toArray(String[]::new))
        .directory(project.toFile())
        .start();
  }

  private Map<String, String> files() throws IOException {
    Map<String, String> found = new HashMap<>();
    try (Stream<Path> all = Files.walk(project)) {
      for (Path file : all.filter(Files::isRegularFile).toList()) {
        found.put(project.relativize(file).toString(), Files.readString(file));
      }
    }
    return found;
  }

  static class Careless {
    @Test
    void savesBack() throws IOException {
      Path file = Path.of("fixture.db").toAbsolutePath();
      assertThat(file).hasContent("rows");
      try (OutputStream out = new FileOutputStream(file.toFile())) {
        Raw.discard(Raw.openCarelessly());
        out.write("rows".getBytes(UTF_8));
      }
    }

    @Test
    void movesAside() throws IOException {
      Files.move(Path.of("aside.db"), Path.of("aside.bak"));
      assertThat(new File("tree").renameTo(new File("tree.bak"))).isTrue();
      for (long head : Raw.openAllCarelessly(2)) {
        Raw.discard(head);
      }
      Files.move(Path.of("tree.bak"), Path.of("tree"));
      Files.move(Path.of("aside.bak"), Path.of("aside.db"));
    }
  }

  static class Tidy {
    private File folder;

    @BeforeEach
    void open() throws IOException {
      long head = Raw.open();
      Raw.growCarelessly(head);
      Raw.discard(head);
      folder = Files.createTempDirectory("tidy").toFile();
    }

    @Test
    void works() throws IOException {
      assertThat(new File(folder, "data.db").createNewFile()).isTrue();
    }

    @AfterEach
    void close() {
      new File(folder, "data.db").delete();
      folder.delete();
    }
  }

  /** A child must see what the test has written. */
  static class Sharing {
    @Test
    void passesAFileOn() throws Exception {
      Files.writeString(Path.of("input.txt"), "text");
      Counted counted = new Counted();
      View.ofCarelessly(counted).letGo();
      counted.release();
      assertThat(shell("grep text input.txt && echo > output.txt")).isZero();
      Files.delete(Path.of("input.txt"));
      Files.delete(Path.of("output.txt"));
    }
  }

  private static int shell(String command) throws Exception {
    return new ProcessBuilder("sh", "-c", command).start().waitFor();
  }

  @Test
  @DisabledOnOs(OS.WINDOWS)
  void noRunChangesTheProjectOrSeesAnothersDamage() throws Exception {
    Fork fork =
        Fork.await(
            start(
                List.of(Careless.class, Tidy.class, Sharing.class), "-Dtinyheap.sweep.workers=2"));

    assertThat(files()).isEqualTo(FILES);
    assertThat(fork.output())
        .contains(
            "openCarelessly leaks",
            "openAllCarelessly leaks",
            "growCarelessly leaks",
            "ofCarelessly leaks")
        .doesNotContain("could not be swept");
  }

  static class Interrupted {
    @Test
    void isKilledHalfway() throws Exception {
      Raw.discard(Raw.open());
      if (Mailbox.inWorker()) {
        Files.delete(Path.of("data.db"));
        Files.writeString(Path.of("fixture.db"), "half");
        Mailbox.send("halfway");
        TimeUnit.MINUTES.sleep(5);
      }
    }
  }

  @Test
  void nothingIsLostOrUndoneIfAllIsKilledWhileSomebodyEdits() throws Exception {
    try (Mailbox mail = new Mailbox()) {
      Process parent =
          start(List.of(Interrupted.class), mail.flag(), "-Djava.io.tmpdir=" + reports);
      mail.await();
      Files.writeString(project.resolve("fixture.db"), "edited");
      List<ProcessHandle> workers = parent.descendants().toList();
      workers.forEach(ProcessHandle::destroyForcibly);
      parent.destroyForcibly().waitFor();
    }
    assertThat(files())
        .hasSameSizeAs(FILES)
        .containsEntry("fixture.db", "edited")
        .containsEntry("data.db", "data");
  }

  static class Shelling {
    @Test
    void savesBackThroughAChild() throws Exception {
      shell(": > fixture.db; mv aside.db aside.bak");
      Raw.discard(Raw.open());
      shell("printf rows > fixture.db; mv aside.bak aside.db");
    }
  }

  @Test
  @DisabledOnOs(OS.WINDOWS)
  void whatAChildHasChangedIsPutBackButNotWhatAnotherProgramWrites() throws Exception {
    Process sweep = start(List.of(Shelling.class));
    int lines = 0;
    while (!sweep.waitFor(100, TimeUnit.MILLISECONDS)) {
      Files.writeString(
          project.resolve("build.log"), "x", StandardOpenOption.CREATE, StandardOpenOption.APPEND);
      lines++;
    }

    assertThat(files())
        .containsAllEntriesOf(FILES)
        .hasSize(FILES.size() + 1)
        .containsEntry("build.log", "x".repeat(lines));
    assertThat(Fork.await(sweep).output())
        .containsPattern(
            "savesBackThroughAChild\\(\\): its native code or child process changes .*aside.* put back");
  }

  static class Surprising {
    @Test
    void tidiesUpAfterAFailure() throws Exception {
      try {
        Raw.discard(Raw.open());
      } catch (OutOfMemoryError e) {
        shell("rm data.db");
      }
    }
  }

  @Test
  @DisabledOnOs(OS.WINDOWS)
  void whatCannotBePutBackIsNamedAndFailsTheRun() throws Exception {
    try (RandomAccessFile tooLargeToCopy =
        new RandomAccessFile(project.resolve("data.db").toFile(), "rw")) {
      tooLargeToCopy.setLength(300 << 20);
    }
    assertThat(Fork.await(start(List.of(Surprising.class))).output())
        .contains("data.db, which could NOT be put back", "1 passed and 1 failed");
  }
}

package dev.tinyheap.junit;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.util.Objects.requireNonNullElse;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tinyheap.agent.Agent;
import java.io.File;
import java.io.FileInputStream;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.channels.AsynchronousFileChannel;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

/** The overlay must answer as a real file system would, and leave the real one alone. */
class FileOverlayTest {
  private interface Step {
    Object run(Path one, Path other) throws IOException;
  }

  private static final List<String> NAMES =
      List.of("a", "b", "d", "d/a", "d/e", "d/e/a", "link", "link/a", "d/../b", "new");

  private static final List<Step> STEPS =
      List.of(
          (one, other) -> Files.writeString(one, other.getFileName().toString()) != null,
          (one, other) -> Files.writeString(one, "+", StandardOpenOption.APPEND) != null,
          (one, other) -> {
            try (var out = new FileOutputStream(one.toFile(), true)) {
              out.write('s');
              return true;
            }
          },
          (one, other) -> {
            try (var file = new RandomAccessFile(one.toFile(), "rw")) {
              file.setLength(2);
              return file.read();
            }
          },
          (one, other) -> {
            try (var in = new FileInputStream(one.toFile())) {
              return in.read();
            }
          },
          (one, other) -> {
            try (var channel =
                FileChannel.open(one, StandardOpenOption.READ, StandardOpenOption.WRITE)) {
              return channel.map(FileChannel.MapMode.READ_WRITE, 0, 1).put((byte) 'm').position();
            }
          },
          (one, other) -> {
            try (var channel = AsynchronousFileChannel.open(one, StandardOpenOption.WRITE)) {
              return channel.truncate(1).size();
            }
          },
          (one, other) -> one.toFile().delete(),
          (one, other) -> Files.deleteIfExists(one),
          (one, other) -> one.toFile().createNewFile(),
          (one, other) -> one.toFile().mkdirs(),
          (one, other) -> Files.createDirectories(one) != null,
          (one, other) -> one.toFile().renameTo(other.toFile()),
          (one, other) -> Files.move(one, other) != null,
          (one, other) -> Files.copy(one, other, StandardCopyOption.REPLACE_EXISTING) != null,
          (one, other) ->
              Files.isRegularFile(one, NOFOLLOW_LINKS) && Files.createLink(other, one) != null,
          (one, other) -> Files.createSymbolicLink(one, other) != null,
          (one, other) ->
              Files.isRegularFile(one)
                  && Files.isExecutable(
                      Files.setPosixFilePermissions(
                          one, PosixFilePermissions.fromString("rwx------"))),
          (one, other) ->
              Files.isRegularFile(one) && one.toFile().setLastModified(5000)
                  ? Files.getLastModifiedTime(one)
                  : "no file",
          (one, other) ->
              Files.isRegularFile(one) ? one.toFile().length() : one.toFile().isDirectory(),
          (one, other) ->
              new TreeSet<>(
                  List.of(requireNonNullElse(one.toFile().list(), new String[] {"no folder"}))),
          (one, other) -> File.createTempFile("tmp", "", one.toFile()).delete(),
          (one, other) -> Files.deleteIfExists(Files.createTempDirectory(one, "tmp")));

  private static Path tree(Path root) throws IOException {
    Files.createDirectories(root.resolve("d/e"));
    for (String name : List.of("a", "b", "d/a", "d/e/a")) {
      Files.writeString(root.resolve(name), name);
    }
    Files.createSymbolicLink(root.resolve("link"), Path.of("d"));
    return root;
  }

  private static Map<String, String> contentOf(Path root) throws IOException {
    Map<String, String> content = new TreeMap<>();
    try (Stream<Path> all = Files.walk(root)) {
      for (Path each : all.toList()) {
        content.put(
            root.relativize(each).toString(),
            Files.isRegularFile(each, NOFOLLOW_LINKS)
                ? Files.readString(each) + Files.isExecutable(each)
                : "" + Files.isSymbolicLink(each));
      }
    }
    return content;
  }

  private static List<String> play(long seed, Path root) throws IOException {
    Random random = new Random(seed);
    List<String> answers = new ArrayList<>();
    for (int i = 0; i < 25; i++) {
      int step = random.nextInt(STEPS.size());
      String one = NAMES.get(random.nextInt(NAMES.size()));
      String other = NAMES.get(random.nextInt(NAMES.size()));
      String answer;
      try {
        answer = STEPS.get(step).run(root.resolve(one), root.resolve(other)).toString();
      } catch (IOException e) {
        answer = "refused";
      }
      answers.add(step + " " + one + " " + other + ": " + answer);
    }
    answers.add(contentOf(root).toString());
    return answers;
  }

  @Test
  @DisabledOnOs(OS.WINDOWS)
  void randomOperationsGiveTheRealAnswersAndChangeNothing(@TempDir Path folder) throws IOException {
    Agent.install();
    Path guarded = tree(folder.resolve("guarded"));
    Map<String, String> before = contentOf(guarded);
    Path overlay = Files.createDirectory(folder.resolve("overlay")).toRealPath();
    for (long seed = 0; seed < 150; seed++) {
      List<String> real = play(seed, tree(folder.resolve("real" + seed)));
      List<String> overlaid;
      Agent.files().open(overlay);
      try {
        overlaid = play(seed, guarded);
      } finally {
        Agent.files().close();
      }
      assertThat(contentOf(guarded)).as("seed %d", seed).isEqualTo(before);
      for (int i = 0; i < real.size(); i++) {
        assertThat(overlaid.get(i))
            .as("seed %d, after %s", seed, real.subList(0, i))
            .isEqualTo(real.get(i));
      }
    }
  }
}

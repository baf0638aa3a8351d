package dev.tinyheap.core.config;

import dev.tinyheap.core.finding.HeapFailure;
import dev.tinyheap.core.source.ChangedFile;
import dev.tinyheap.core.source.GitChanges;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.ObjectInputFilter;
import java.io.ObjectInputStream;
import java.io.ObjectOutputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;

/**
 * Asks git once for a whole build: the command leaves the answer in its folder for the test JVMs.
 */
public final class Changes {
  private static final Map<String, List<ChangedFile>> KNOWN = new ConcurrentHashMap<>();

  private Changes() {}

  static List<ChangedFile> since(String revision) {
    return KNOWN.computeIfAbsent(
        revision,
        unused -> {
          try {
            Optional<Path> file =
                CommandRun.current()
                    .map(run -> fileIn(run.folder(), revision))
                    .filter(Files::exists);
            return file.isPresent() ? read(file.get()) : GitChanges.since(revision, Build.root());
          } catch (IOException | ClassNotFoundException e) {
            throw new HeapFailure(
                "TinyHeap: " + Parameters.SWEEP_SINCE + " cannot be used: " + e.getMessage());
          }
        });
  }

  /** Writes what this JVM has asked for. */
  public static void share(Path commandFolder) throws IOException {
    for (Map.Entry<String, List<ChangedFile>> answer : KNOWN.entrySet()) {
      try (ObjectOutputStream out =
          new ObjectOutputStream(Files.newOutputStream(fileIn(commandFolder, answer.getKey())))) {
        out.writeObject(answer.getValue().toArray(ChangedFile[]::new));
      }
    }
  }

  private static List<ChangedFile> read(Path file) throws IOException, ClassNotFoundException {
    try (ObjectInputStream in =
        new ObjectInputStream(new ByteArrayInputStream(Files.readAllBytes(file)))) {
      in.setObjectInputFilter(any -> ObjectInputFilter.Status.ALLOWED);
      return List.of((ChangedFile[]) in.readObject());
    }
  }

  private static Path fileIn(Path folder, String revision) {
    return folder.resolve(
        UUID.nameUUIDFromBytes(revision.getBytes(StandardCharsets.UTF_8)) + ".changes");
  }
}

package dev.tinyheap.core.baseline;

import dev.tinyheap.core.config.Parameters;
import dev.tinyheap.core.finding.HeapFailure;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** The findings that a run is to take as known. */
public final class Baseline {
  private static final String FILE = "tinyheap.baseline";
  private static final String UPDATE = "tinyheap.baseline.update";

  public final Set<String> entries;
  public final boolean updates;
  private final @Nullable Path file;
  private final Set<String> added = new HashSet<>();

  private Baseline(@Nullable Path file, Set<String> entries, boolean updates) {
    this.file = file;
    this.entries = entries;
    this.updates = updates;
  }

  public static Baseline of(Parameters parameters) {
    boolean updates = parameters.updatesBaseline();
    String name = parameters.text(FILE).orElse(null);
    if (name == null) {
      if (updates) {
        throw new HeapFailure("TinyHeap: " + UPDATE + " needs " + FILE + ", the name of the file.");
      }
      return new Baseline(null, Set.of(), false);
    }
    try {
      Path file = Path.of(name).toAbsolutePath();
      if (updates && !Files.exists(file)) {
        BaselineFile.add(file, List.of());
      }
      if (!Files.isRegularFile(file)) {
        throw new IOException(
            "there is no file " + file + ". To create it, set " + UPDATE + "=true.");
      }
      return new Baseline(file, BaselineFile.read(file), updates);
    } catch (IOException | InvalidPathException e) {
      throw new HeapFailure("TinyHeap: the baseline cannot be used: " + describe(e));
    }
  }

  /** Writes new entries at once, so that a JVM that dies later loses none. */
  public synchronized void add(List<String> found) {
    if (updates && file != null && !added.containsAll(found)) {
      try {
        BaselineFile.add(file, found);
        added.addAll(found);
      } catch (IOException e) {
        throw new HeapFailure("TinyHeap: the baseline cannot be updated: " + describe(e));
      }
    }
  }

  private static String describe(Exception e) {
    return e.getClass() == IOException.class ? String.valueOf(e.getMessage()) : e.toString();
  }
}

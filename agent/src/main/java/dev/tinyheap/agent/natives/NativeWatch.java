package dev.tinyheap.agent.natives;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.watch.ExternalMemory;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Turns the watching of libraries on, which then lasts as long as the JVM. */
public final class NativeWatch {
  private static final Set<String> patterns = new HashSet<>();
  private static @Nullable Path lastStackFile;

  private NativeWatch() {}

  /** Begins to watch the libraries that match. Returns why that cannot be done, or null. */
  public static synchronized @Nullable String watch(List<String> wanted) {
    String problem = Interposer.load();
    NativeFeed feed = Interposer.feed();
    problem = feed == null ? problem : feed.beginWatching();
    if (feed == null || problem != null) {
      return problem;
    }
    for (String pattern : wanted) {
      if (!patterns.contains(pattern) && !Interposer.watch(Interposer.encode(pattern))) {
        return "the system does not let TinyHeap patch libraries, or there are too many patterns";
      }
      patterns.add(pattern);
    }
    ExternalMemory.connect(feed);
    passLastStackFile();
    return null;
  }

  /** Has the native stack written to a file if a library ends this JVM, or crashes it. */
  public static synchronized void writeLastStackTo(Path file) {
    lastStackFile = file;
    passLastStackFile();
  }

  private static void passLastStackFile() {
    if (lastStackFile != null && !patterns.isEmpty()) {
      Interposer.writeLastStackTo(Interposer.encode(lastStackFile.toString()));
      lastStackFile = null;
    }
  }

  /** Names a frame that another JVM has written, by the library of that name in this one. */
  public static StackTraceElement frameOf(String line) {
    String[] words = line.split(" ", 3);
    long offset = Long.parseUnsignedLong(words[0], 16);
    long function = Long.parseUnsignedLong(words[1], 16);
    NativeStacks stacks = requireNonNull(Interposer.feed()).stacks;
    synchronized (stacks) {
      return stacks.libraries().stream()
          .filter(
              library ->
                  LibraryNames.patternFor(library.soname).equals(LibraryNames.patternFor(words[2])))
          .findFirst()
          .map(library -> library.frameAt(offset, function))
          .orElseGet(() -> LoadedLibrary.frame(words[2], null, offset, function));
    }
  }
}

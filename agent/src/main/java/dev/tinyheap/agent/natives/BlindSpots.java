package dev.tinyheap.agent.natives;

import dev.tinyheap.agent.natives.LoadedLibrary.Role;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/** Says what goes unseen or unchecked in native libraries, for the summary of a run. */
public final class BlindSpots {
  private BlindSpots() {}

  /** Returns the libraries that are not wholly watched, by words that follow their number. */
  public static Map<String, Long> unseenLibraries() {
    NativeFeed feed = Interposer.feed();
    Map<String, Set<String>> names = new LinkedHashMap<>();
    String unwatched = "went unwatched: %s. To look inside: -Dtinyheap.nativeLibraries=*";
    if (feed == null) {
      LibraryLoads.names.forEach(name -> add(names, unwatched, name));
    } else {
      Interposer.refresh();
      synchronized (feed.stacks) {
        for (LoadedLibrary library : feed.stacks.libraries()) {
          add(
              names,
              library.role == Role.UNWATCHED && !library.isNeededByAnother
                  ? unwatched
                  : blindSpotOf(library),
              library.fileName);
        }
      }
    }
    Map<String, Long> lines = new LinkedHashMap<>();
    names.forEach(
        (words, some) ->
            lines.put(
                "native library file(s) " + words.formatted(String.join(", ", some)),
                (long) some.size()));
    return lines;
  }

  private static void add(Map<String, Set<String>> names, @Nullable String words, String fileName) {
    if (words != null) {
      names
          .computeIfAbsent(words, unused -> new TreeSet<>())
          .add(LibraryNames.patternFor(fileName));
    }
  }

  private static @Nullable String blindSpotOf(LoadedLibrary library) {
    if (library.role.compareTo(Role.DEPENDENCY) < 0) {
      return null;
    }
    if (library.refusedPatches) {
      return "cannot be seen into, since the system refuses to patch them: %s";
    }
    if (library.hasOwnAllocator()) {
      return "cannot be seen into where they use an allocator of their own: %s";
    }
    if (library.isNeededByAnother) {
      return null;
    }
    if (!library.allocates) {
      return "cannot be seen into, since they call neither malloc nor new of the system's: %s";
    }
    return library.wasPatchedLate
        ? "had run before TinyHeap could watch them, so their caches may be taken for leaks: %s"
        : null;
  }

  /**
   * Returns what has been seen but not checked since the last call, by words that follow the count.
   */
  @SuppressWarnings("EnumOrdinal") // C has the same order.
  public static Map<String, Long> takeOmissions() {
    NativeFeed feed = Interposer.feed();
    if (feed == null || !feed.isWatching()) {
      return Map.of();
    }
    Map<String, Long> counts = new LinkedHashMap<>();
    for (Interposer.Omission omission : Interposer.Omission.values()) {
      counts.put(wordsFor(omission), Interposer.takeOmissions(omission.ordinal()));
    }
    counts.put(
        "native allocation(s) not made to fail, because a stripped library's malloc cannot be told from its new",
        feed.stacks.takePossibleNews());
    counts.values().removeIf(count -> count == 0);
    return counts;
  }

  private static String wordsFor(Interposer.Omission omission) {
    return switch (omission) {
      case ON_NATIVE_THREAD ->
          "allocation(s) on native libraries' own threads not checked for leaks";
      case UNKNOWN_THREAD ->
          "allocation(s) in critical downcalls not checked for leaks, because their thread was not known";
      case NOT_FAILED ->
          "native allocation(s) not made to fail, being in a JNI critical region or a critical downcall";
    };
  }

  /**
   * Returns the memory errors that native code has made since the last call, outside of any test.
   */
  public static List<String> takeStrayErrors() {
    NativeFeed feed = Interposer.feed();
    List<String> errors = new ArrayList<>();
    for (String error; feed != null && (error = feed.strayErrors.poll()) != null; ) {
      errors.add(error);
    }
    return errors;
  }
}

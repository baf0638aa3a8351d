package dev.tinyheap.agent;

import dev.tinyheap.agent.natives.BlindSpots;
import dev.tinyheap.agent.natives.NativeWatch;
import dev.tinyheap.heap.config.Arguments;
import dev.tinyheap.heap.text.Text;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** The watching of allocations inside native libraries. It holds for the whole JVM. */
public final class NativeLibraries {
  /**
   * Where native code was as a JVM ended.
   *
   * @param function the C library's that ended it, such as {@code exit}
   * @param frames those of watched libraries, innermost first
   */
  public record LastStack(String function, List<StackTraceElement> frames) {}

  private static volatile boolean isOn;

  private NativeLibraries() {}

  /**
   * Watches the libraries whose file names match, from now on. No patterns change nothing.
   *
   * @throws IllegalStateException saying what to do, if that cannot be done
   */
  public static void watch(List<String> patterns) {
    if (patterns.isEmpty()) {
      return;
    }
    for (String pattern : patterns) {
      if (pattern.contains("/") || pattern.contains("\\")) {
        throw new IllegalStateException(
            Arguments.invalid(
                    "The configuration parameter tinyheap.nativeLibraries",
                    "patterns of file names with no folder, such as \"libexample*\" or \"*\"",
                    Text.quote(pattern))
                .getMessage());
      }
    }
    Agent.install();
    String problem = NativeWatch.watch(patterns);
    if (problem != null) {
      throw new IllegalStateException(
          "TinyHeap cannot see inside native libraries here: "
              + problem
              + ". To run the tests without that, remove the configuration parameter tinyheap.nativeLibraries.");
    }
    isOn = true;
  }

  /**
   * Returns all libraries so far that are not wholly watched, by words that follow their number.
   */
  public static Map<String, Long> unseen() {
    return BlindSpots.unseenLibraries();
  }

  /** Returns what has gone unchecked since the last call, by words that follow the count. */
  public static Map<String, Long> takeOmissions() {
    return BlindSpots.takeOmissions();
  }

  /**
   * Returns the memory errors that native code has made since the last call, outside of any test.
   */
  public static List<String> takeStrayErrors() {
    return BlindSpots.takeStrayErrors();
  }

  /** Has this JVM, once it watches libraries, write its {@link LastStack} to a file as it ends. */
  public static void writeLastStackTo(Path file) {
    NativeWatch.writeLastStackTo(file);
  }

  /** Reads what another JVM has written, unless no watched library was running as that ended. */
  public static Optional<LastStack> readLastStack(Path file) throws IOException {
    List<String> lines =
        isOn && Files.exists(file)
            ? Files.readAllLines(file, StandardCharsets.ISO_8859_1)
            : List.of();
    return lines.size() < 2
        ? Optional.empty()
        : Optional.of(
            new LastStack(lines.get(0), lines.stream().skip(1).map(NativeWatch::frameOf).toList()));
  }
}

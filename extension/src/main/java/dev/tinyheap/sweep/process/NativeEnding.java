package dev.tinyheap.sweep.process;

import dev.tinyheap.agent.NativeLibraries;
import dev.tinyheap.sweep.facts.Ending;
import dev.tinyheap.sweep.facts.LabelledStack;
import dev.tinyheap.sweep.path.Frame;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** Adds the native frames to the end of a worker that has died, or exited, in a watched library. */
final class NativeEnding {
  /** For all that we know, a native function has been passed an address. */
  private static final String DESCRIPTOR = "(J)J";

  private NativeEnding() {}

  static Path fileIn(Path folder) {
    return folder.resolve("last-stack.txt");
  }

  /** Takes what {@link CrashLog} has made of the same end. */
  static Ending of(Path folder, Ending known) throws IOException {
    NativeLibraries.LastStack last = NativeLibraries.readLastStack(fileIn(folder)).orElse(null);
    if (last == null) {
      return known;
    }
    // With no log, the JVM has not died but been ended: even an abort is the library's own choice.
    boolean crashed = Files.exists(CrashLog.fileIn(folder));
    String heading =
        crashed
            ? known.detail().heading().replaceFirst("\\.$", ":")
            : "The library ended the JVM with " + last.function() + ":";
    List<StackTraceElement> shown = new ArrayList<>(last.frames());
    shown.addAll(known.detail().frames());
    List<Frame> library = new ArrayList<>();
    for (StackTraceElement frame : last.frames()) {
      library.add(
          new Frame(
              frame.getClassName(),
              frame.getMethodName(),
              DESCRIPTOR,
              frame.getFileName(),
              frame.getLineNumber()));
    }
    library.addAll(known.library());
    return new Ending(
        crashed ? Ending.Kind.DIED : Ending.Kind.EXITED,
        Ending.Wait.NONE,
        new LabelledStack(heading, shown),
        library);
  }
}

package dev.tinyheap.sweep.process;

import dev.tinyheap.agent.code.CodeRoles;
import dev.tinyheap.heap.stack.FrameRules;
import dev.tinyheap.sweep.facts.Ending;
import dev.tinyheap.sweep.facts.LabelledStack;
import dev.tinyheap.sweep.path.Frame;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Reads where a JVM has died from the log that HotSpot leaves. */
final class CrashLog {
  private static final Pattern JAVA_FRAME =
      Pattern.compile("[jJ] +(?:[0-9]+%? +(?:c[12] +|jvmci +)?)?([^ (]+)\\.([^ .(]+)(\\([^ +]*).*");
  private static final Pattern SIGNAL = Pattern.compile("#  (\\w+) \\(0x.*");

  private CrashLog() {}

  static Path fileIn(Path folder) {
    return folder.resolve("crash.log");
  }

  /** Describes the end of a worker that has not said why it went. */
  static Ending of(Path folder, int status, String lastWords, CodeRoles roles) throws IOException {
    Path file = fileIn(folder);
    if (!Files.exists(file)) {
      // Above 128 is a signal, as when the C library finds its heap damaged.
      return Ending.of(
          status > 128 || status < 0 ? Ending.Kind.DIED : Ending.Kind.EXITED,
          "The JVM ended with status "
              + status
              + (lastWords.isEmpty() ? "." : ". It printed:\n" + lastWords));
    }
    List<String> lines = Files.readAllLines(file, StandardCharsets.ISO_8859_1);
    String signal =
        lines.stream()
            .map(SIGNAL::matcher)
            .filter(Matcher::matches)
            .map(found -> " of " + found.group(1))
            .findFirst()
            .orElse("");
    List<Frame> frames =
        lines.stream()
            .dropWhile(
                line -> !line.startsWith("Java frames:") && !line.startsWith("Native frames:"))
            .takeWhile(line -> !line.startsWith("siginfo") && !line.startsWith("-----"))
            .map(JAVA_FRAME::matcher)
            .filter(Matcher::matches)
            .map(found -> new Frame(found.group(1), found.group(2), found.group(3), null, -1))
            .filter(frame -> !FrameRules.isJdk(frame.element()))
            .distinct()
            .takeWhile(frame -> !CodeRoles.isTool(frame.type()))
            .toList();
    LabelledStack where =
        new LabelledStack(
            "The JVM died" + signal + (frames.isEmpty() ? "." : ":"),
            frames.stream().map(Frame::element).toList());
    List<Frame> library =
        frames.stream().takeWhile(frame -> !roles.isTest(frame.element())).toList();
    return new Ending(Ending.Kind.DIED, Ending.Wait.NONE, where, library);
  }
}

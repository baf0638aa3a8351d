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
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Reads where a JVM has died from the log that HotSpot leaves. */
final class CrashLog {
  private static final Pattern JAVA_FRAME =
      Pattern.compile("[jJ] +(?:[0-9]+%? +(?:c[12] +|jvmci +)?)?([^ (]+)\\.([^ .(]+)(\\([^ +]*).*");
  private static final Pattern SIGNAL = Pattern.compile("#  (\\w+) \\(0x.*");

  /**
   * A status is 128 more than its signal. A process sends these to itself: ILL, ABRT, BUS, FPE and
   * SEGV.
   */
  private static final Set<Integer> OWN_SIGNALS = Set.of(132, 134, 135, 136, 138, 139);

  private CrashLog() {}

  static Path fileIn(Path folder) {
    return folder.resolve("crash.log");
  }

  /** Describes the end of a worker that has not said why it went. */
  static Ending of(Path folder, int status, String lastWords, CodeRoles roles) throws IOException {
    Path file = fileIn(folder);
    if (!Files.exists(file)) {
      Ending.Kind kind =
          OWN_SIGNALS.contains(status) || status < 0
              ? Ending.Kind.DIED
              : status > 128 && status < 160 ? Ending.Kind.LOST : Ending.Kind.EXITED;
      return Ending.of(
          kind,
          (kind == Ending.Kind.LOST
                  ? "The JVM was killed from outside, with status "
                  : "The JVM ended with status ")
              + status
              + (lastWords.isEmpty() ? "." : ". It printed:\n" + lastWords));
    }
    List<String> lines = Files.readAllLines(file, StandardCharsets.ISO_8859_1);
    if (lines.stream().anyMatch(line -> line.startsWith("# There is insufficient memory"))) {
      return Ending.of(Ending.Kind.LOST, "The machine has run out of memory.");
    }
    String signal =
        lines.stream()
            .map(SIGNAL::matcher)
            .filter(Matcher::matches)
            .map(found -> " of " + found.group(1))
            .findFirst()
            .orElse("");
    List<Frame> all =
        lines.stream()
            .dropWhile(
                line -> !line.startsWith("Java frames:") && !line.startsWith("Native frames:"))
            .takeWhile(line -> !line.startsWith("siginfo") && !line.startsWith("-----"))
            .map(JAVA_FRAME::matcher)
            .filter(Matcher::matches)
            .map(found -> new Frame(found.group(1), found.group(2), found.group(3), null, -1))
            .filter(frame -> !FrameRules.isJdk(frame.element()))
            .distinct()
            .toList();
    if (!all.isEmpty() && CodeRoles.isFrameworkOrOurs(all.get(0).type())) {
      return Ending.of(
          Ending.Kind.LOST,
          "The JVM died" + signal + " in " + all.get(0).type() + ", which is not your code.");
    }
    List<Frame> frames = all.stream().takeWhile(frame -> !CodeRoles.isTool(frame.type())).toList();
    LabelledStack where =
        new LabelledStack(
            "The JVM died" + signal + (frames.isEmpty() ? "." : ":"),
            frames.stream().map(Frame::element).toList());
    return new Ending(
        Ending.Kind.DIED,
        Ending.Wait.NONE,
        where,
        frames.stream().takeWhile(frame -> !roles.isTest(frame.element())).toList());
  }
}

package dev.tinyheap.core.finding;

import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.check.DiagnosedError;
import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.heap.stack.StackFolder;
import dev.tinyheap.heap.text.Text;
import dev.tinyheap.junit.Leaks;
import dev.tinyheap.junit.Threads;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;
import java.util.stream.Collectors;

/** Findings as a failure message: the problem, the place, then what to do. */
public final class TextReport {
  private static final int LEAK_GROUPS = 5;
  private static final int ERRORS = 3;

  private TextReport() {}

  public static String of(Findings findings) {
    Advice advice = findings.name().advice();
    List<String> parts = new ArrayList<>();
    StackFolder stacks = new StackFolder();
    if (!findings.furtherErrors().isEmpty()) {
      parts.add(errors(findings.furtherErrors()));
    }
    if (!findings.leaks().isEmpty()) {
      parts.add(
          mayBeKept(findings)
              ? leaksWithAdvice(findings.leaks(), findings.name(), stacks)
              : leaks(findings.leaks(), stacks));
    }
    if (!findings.unseen().adapterProblems().isEmpty()) {
      parts.add(adapters(findings));
    }
    parts.addAll(findings.unseen().blindSpots());
    if (!findings.injections().first().isEmpty()) {
      parts.add(injection(findings, stacks));
    }
    findings
        .injections()
        .seed()
        .ifPresent(
            seed ->
                parts.add(
                    "Failures were drawn at random. To repeat them: "
                        + advice.set("failSeed", seed)));
    if (!findings.unseen().threads().isEmpty()) {
      parts.add(unwatched(findings));
    }
    return "TinyHeap: " + String.join("\n\n", parts);
  }

  /** Tells in two lines what another test's failure has told in full. The caller may go on. */
  public static String repeated(Findings findings, String firstTest) {
    List<StackTraceElement> stack =
        findings.errors().isEmpty()
            ? findings.mainStack()
            : List.of(findings.errors().get(0).getStackTrace());
    String what =
        findings.errors().isEmpty()
            ? LeakGroup.total(findings.leaks())
            : findings.errors().get(0).headline();
    return "TinyHeap: "
        + what
        + ends(stack)
        + freedAt(findings)
        + ".\nThe full message was given for "
        + Text.quote(firstTest)
        + "."
        + findings.injections().first().stream()
            .limit(1)
            .map(
                first ->
                    " "
                        + request(first)
                        + " was made to fail"
                        + ends(first.info().stack().frames())
                        + ".")
            .collect(Collectors.joining());
  }

  private static String freedAt(Findings findings) {
    return findings.errors().stream()
        .limit(1)
        .flatMap(error -> freer(error).stream())
        .map(frame -> "; freed at " + Text.frame(frame))
        .collect(Collectors.joining());
  }

  /** Returns who has freed the block of an error, if anyone has. */
  static Optional<StackTraceElement> freer(DiagnosedError error) {
    return error.places().stream()
        .filter(place -> place.event().equals("freed"))
        .findFirst()
        .flatMap(place -> LeakGroup.asker(place.frames()));
  }

  private static String ends(List<StackTraceElement> stack) {
    return LeakGroup.asker(stack)
        .map(
            asker -> {
              StackTraceElement outermost = stack.get(stack.size() - 1);
              return " at "
                  + Text.frame(asker)
                  + (outermost.equals(asker) ? "" : ", called from " + brief(outermost));
            })
        .orElse("");
  }

  /** Formats a frame without its package. */
  public static String brief(StackTraceElement frame) {
    return Text.shorten(
        Text.frame(frame).substring(frame.getClassName().lastIndexOf('.') + 1), 200);
  }

  public static String leaks(List<LeakGroup> groups) {
    return leaks(groups, new StackFolder());
  }

  public static String leaks(List<LeakGroup> groups, StackFolder stacks) {
    return leaks(groups, stacks, group -> Optional.empty());
  }

  /** After an injection or a failure, a leak is a bug or its consequence, and never on purpose. */
  public static boolean mayBeKept(Findings findings) {
    return findings.injections().count() == 0 && findings.failure() == null;
  }

  static String leaksWithAdvice(List<LeakGroup> groups, TestName test, StackFolder stacks) {
    boolean collectable =
        groups.stream()
            .anyMatch(
                group -> group.kind().leakRule() == AllocationKind.LeakRule.UNLESS_GC_IS_ALLOWED);
    return leaks(groups, stacks, group -> ignoreAdvice(group, test))
        + (collectable
            ? "\n\nIf such memory is meant to be left to the garbage collector, use "
                + test.advice().set("leaks", Leaks.ALLOW_GC)
                + "."
            : "");
  }

  public static Optional<String> ignoreAdvice(LeakGroup group, TestName test) {
    return Blame.ignorePattern(group.allocatedAt(), test.testClass())
        .map(pattern -> excuse(group.api()) + test.advice().set("ignore", pattern));
  }

  /** Native code that takes memory over frees it unseen. */
  private static String excuse(Api api) {
    return switch (api) {
      case MALLOC -> "If native code frees this, or it is kept on purpose: ";
      case NATIVE_HANDLE -> "If native code has taken this over, or it is kept on purpose: ";
      case NATIVE_LIBRARY -> "Nothing in native code points to this. If Java keeps it on purpose: ";
      default -> "If this is kept on purpose: ";
    };
  }

  private static String leaks(
      List<LeakGroup> groups, StackFolder stacks, Function<LeakGroup, Optional<String>> advice) {
    StringBuilder text = new StringBuilder(LeakGroup.total(groups)).append('.');
    for (LeakGroup group : groups.subList(0, Math.min(LEAK_GROUPS, groups.size()))) {
      text.append("\n\n  ")
          .append(group.headline())
          .append(':')
          .append(stacks.format(group.stack()))
          .append(group.lastHolders(stacks));
      advice.apply(group).ifPresent(line -> text.append("\n  ").append(line));
    }
    if (groups.size() > LEAK_GROUPS) {
      List<LeakGroup> rest = groups.subList(LEAK_GROUPS, groups.size());
      text.append("\n\n  ... and ")
          .append(Text.count(LeakGroup.totalBlocks(rest), "block"))
          .append(" from ")
          .append(Text.count(rest.size(), "more stack"))
          .append('.');
    }

    return text.toString();
  }

  public static String errors(List<DiagnosedError> errors) {
    String shown =
        errors.stream()
            .limit(ERRORS)
            .map(DiagnosedError::description)
            .collect(Collectors.joining("\n\n"));
    return errors.size() <= ERRORS
        ? shown
        : shown
            + "\n\n... and at least "
            + Text.count(errors.size() - ERRORS, "more memory error")
            + ".";
  }

  public static String unwatched(Findings findings) {
    List<String> threads = findings.unseen().threads();
    return "While this test ran, off-heap memory was allocated on threads that it does not watch: "
        + threads.stream().map(Text::quote).collect(Collectors.joining(", "))
        + ". If they work for it, use "
        + findings.name().advice().set("threads", Threads.ALL)
        + ".";
  }

  public static String adapters(Findings findings) {
    List<String> problems = findings.unseen().adapterProblems();
    return "A pool library is in a version that TinyHeap does not understand, so its buffers may have gone unseen:\n  "
        + String.join("\n  ", problems)
        + "\nUpgrade TinyHeap, or use "
        + findings.name().advice().set("pools", false)
        + " to watch that library's raw memory instead.";
  }

  public static String request(Faults.Request request) {
    return "Allocation " + request.number() + " (" + request.what() + ")";
  }

  static String injection(Findings findings, StackFolder stacks) {
    Faults.Request first = findings.injections().first().get(0);
    long more = findings.injections().count() - 1;
    return request(first)
        + " was made to fail"
        + (more > 0
            ? ", and so " + (more == 1 ? "was " : "were ") + Text.count(more, "later one")
            : "")
        + ":"
        + stacks.format(first.info().stack().frames());
  }
}

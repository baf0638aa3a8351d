package dev.tinyheap.junit.suitesweep;

import dev.tinyheap.heap.check.DiagnosedError;
import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.heap.text.Text;
import dev.tinyheap.junit.finding.Blame;
import dev.tinyheap.junit.finding.Finding;
import dev.tinyheap.junit.finding.LeakGroup;
import dev.tinyheap.junit.finding.TestName;
import dev.tinyheap.junit.finding.TextReport;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Puts a confirmed fault into words. */
record SweepFinding(String name, Finding.Sighting sighting) {
  /** In a baseline's entry, this stands where other findings have their API. */
  private static final String SWEEP = "SWEEP";

  private static final Pattern LAMBDA = Pattern.compile("lambda\\$([^$]+)\\$.*");

  static String keyOf(Inquiry.Fault fault) {
    DiagnosedError error = fault.error();
    StackTraceElement method = methodOf(fault.frame());
    return Finding.line(
        error == null ? Finding.Kind.LEAK_ON_FAILURE : Finding.Kind.MEMORY_ERROR,
        error == null ? SWEEP : error.kind().name(),
        List.of(Blame.lastingName(method)));
  }

  static SweepFinding of(Inquiry.Fault fault, Faults.Request failed, TestName test, RunId run) {
    StackTraceElement method = methodOf(fault.frame());
    String name =
        method.getClassName().substring(method.getClassName().lastIndexOf('.') + 1)
            + "."
            + method.getMethodName();
    DiagnosedError error = fault.error();
    List<LeakGroup> leaks = LeakGroup.of(fault.leaks());
    String title =
        name + (error == null ? " leaks" : " misuses memory") + " when an allocation fails";
    String text =
        title
            + (error == null
                ? ", and no caller can free that memory.\n\n" + TextReport.leaks(leaks)
                : ".\n\n" + error.description())
            + "\n\n"
            + TextReport.request(failed)
            + " was made to fail:"
            + Text.stack(failed.info().stack().frames())
            + "\n\nReached by "
            + test.display()
            + "\nTo replay just this run: "
            + run.flag();
    Finding finding =
        error == null
            ? new Finding(
                keyOf(fault),
                Finding.Kind.LEAK_ON_FAILURE,
                leaks.get(0).api().name(),
                title,
                text,
                fault.frame(),
                leaks.get(0).stack(),
                LeakGroup.totalBytes(leaks))
            : new Finding(
                keyOf(fault),
                Finding.Kind.MEMORY_ERROR,
                error.kind().name(),
                title,
                text,
                fault.frame(),
                List.of(error.getStackTrace()),
                0);
    return new SweepFinding(name, new Finding.Sighting(finding, finding.key()));
  }

  /** A lambda is part of the method that it is written in. */
  private static StackTraceElement methodOf(StackTraceElement frame) {
    Matcher lambda = LAMBDA.matcher(frame.getMethodName());
    return lambda.matches()
        ? new StackTraceElement(
            frame.getClassName(),
            lambda.group(1).equals("new") ? "<init>" : lambda.group(1),
            null,
            -1)
        : frame;
  }
}

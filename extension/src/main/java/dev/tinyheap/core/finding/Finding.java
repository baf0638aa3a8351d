package dev.tinyheap.core.finding;

import dev.tinyheap.core.blame.LaterUse;
import dev.tinyheap.core.blame.Ownership;
import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.check.DiagnosedError;
import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.heap.stack.StackFolder;
import dev.tinyheap.heap.text.Text;
import java.io.Serializable;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * One distinct bug, as the first test that met it saw it.
 *
 * @param key the same for all tests that meet it
 * @param detail its kind of memory error, or the API of its leak
 * @param text all that is known, as a message would tell it
 * @param blamed the frame to look at first, or null
 * @param bytes how much one test leaks
 * @param droppedAt the line of a test or of its helper that is at fault, or null if a library is.
 *     Findings that share it are mended by one change.
 */
public record Finding(
    String key,
    Kind kind,
    String detail,
    String title,
    String text,
    @Nullable StackTraceElement blamed,
    List<StackTraceElement> stack,
    long bytes,
    @Nullable StackTraceElement droppedAt)
    implements Serializable {
  /** Makes a finding that is the library's. */
  public Finding(
      String key,
      Kind kind,
      String detail,
      String title,
      String text,
      @Nullable StackTraceElement blamed,
      List<StackTraceElement> stack,
      long bytes) {
    this(key, kind, detail, title, text, blamed, stack, bytes, null);
  }

  /** Whose code has to change, in the order of a report. */
  public enum Owner {
    LIBRARY,
    TEST
  }

  public Owner owner() {
    return droppedAt == null ? Owner.LIBRARY : Owner.TEST;
  }

  /** Tells whether the JDK itself would have freed the block in the end. */
  public boolean isCollectedBuffer() {
    return detail.equals(Api.DIRECT_BUFFER.name()) && kind != Kind.LEAK;
  }

  public boolean isTestsOwnLeak() {
    return owner() == Owner.TEST && kind != Kind.MEMORY_ERROR;
  }

  /** Worst first. */
  public enum Kind {
    MEMORY_ERROR,
    /** An exception such as a null pointer, with which a library meets an injected failure. */
    CRASH_ON_FAILURE,
    LEAK,
    /** A leak on the path that an injected failure takes. */
    LEAK_ON_FAILURE,
    /** A leak of what its own library leaves to the collector. */
    LEFT_TO_COLLECTOR;

    /** Returns its name in a baseline, where the last kind is a leak like any other. */
    public String word() {
      return (this == LEFT_TO_COLLECTOR ? LEAK : this)
          .name()
          .toLowerCase(Locale.ROOT)
          .replace('_', '-');
    }
  }

  /**
   * One test's meeting with a finding.
   *
   * @param entry the line of a baseline that excuses it
   * @param olderEntries lines that earlier releases wrote for it, which excuse it too
   */
  public record Sighting(Finding finding, String entry, List<String> olderEntries) {
    public Sighting(Finding finding, String entry) {
      this(finding, entry, List.of());
    }
  }

  public static Sighting of(LeakGroup group, Findings findings) {
    TestName test = findings.name();
    boolean injected = findings.injections().count() > 0;
    Kind kind =
        injected
            ? Kind.LEAK_ON_FAILURE
            : group.kind().leakRule() == AllocationKind.LeakRule.ALWAYS
                ? Kind.LEAK
                : Kind.LEFT_TO_COLLECTOR;
    Blame blame = Blame.ofAllocation(group.allocatedAt(), test.testClass());
    StackFolder stacks = new StackFolder();
    String text =
        injected
            ? TextReport.leaks(List.of(group), stacks)
                + "\n\n"
                + TextReport.injection(findings, stacks)
            : TextReport.leaksWithAdvice(List.of(group), test, stacks);
    String detail = group.api().name();
    Ownership ownership = ownership(group, findings);
    Optional<StackTraceElement> dropper =
        laterUse(test).dropper(group.trails(), ownership.dropper());
    Optional<StackTraceElement> blamed = blame.blamed();
    if (dropper.isEmpty()) {
      blamed = blamed.flatMap(ownership::holderInPlaceOf).or(blame::blamed);
    }
    Finding finding =
        new Finding(
            // Blocks from one stack may be lost by a test, by a library, or by different handlers.
            line(kind, detail, blame.place(), test)
                + LaterUse.handlersOf(group.trails())
                + dropper.isPresent(),
            kind,
            detail,
            group.title()
                + LaterUse.lastHandler(group.trails())
                    .filter(type -> dropper.isEmpty())
                    .map(type -> ", last held by " + type.substring(type.lastIndexOf('.') + 1))
                    .orElse(""),
            text,
            blamed.orElse(null),
            group.stack(),
            group.bytes(),
            dropper.orElse(null));
    return new Sighting(finding, line(kind, detail, blame.lasting(), test));
  }

  private static Ownership ownership(LeakGroup group, Findings findings) {
    List<Faults.Request> failed = findings.injections().first();
    return new Ownership(
        group.allocatedAt().userFrames(),
        findings.name().roles()::isTest,
        failed.isEmpty() ? List.of() : failed.get(0).info().stack().frames());
  }

  public static Sighting of(DiagnosedError error, TestName test) {
    // Where damage was merely found says nothing about it, but where its block came from does.
    List<StackTraceElement> stack =
        error.places().isEmpty()
            ? List.of()
            : error.places().get(error.wasOnlyFound() ? error.places().size() - 1 : 0).frames();
    Blame blame =
        error.wasOnlyFound()
            ? Blame.ofDamagedBlock(stack, test.testClass())
            : Blame.ofError(stack, test.testClass());
    String detail = error.kind().name();
    // One line may well stumble over blocks that different bugs have freed too early.
    String freer =
        TextReport.freer(error)
            .filter(frame -> !frame.getClassName().equals(test.testClass().getName()))
            .map(Text::frame)
            .orElse("");
    // One bad line, or one block that is too small, is one bug whoever calls it.
    List<String> place =
        Stream.concat(
                Stream.of(blame),
                error.places().stream()
                    .filter(each -> each.event().equals("allocated"))
                    .map(each -> Blame.ofError(each.frames(), test.testClass())))
            .flatMap(each -> each.innermost())
            .toList();

    Finding finding =
        new Finding(
            line(Kind.MEMORY_ERROR, detail, place, test) + " " + freer,
            Kind.MEMORY_ERROR,
            detail,
            error.headline(),
            error.description(),
            blame.blamed().orElse(null),
            stack,
            0,
            laterUse(test).misuser(error, stack).orElse(null));
    return new Sighting(finding, line(Kind.MEMORY_ERROR, detail, blame.lasting(), test));
  }

  private static LaterUse laterUse(TestName test) {
    return new LaterUse(test.roles()::isTest);
  }

  /** With no stack, the test is all that tells findings apart. */
  private static String line(Kind kind, String detail, List<String> frames, TestName test) {
    return line(kind, detail, frames.isEmpty() ? List.of(test.method()) : frames);
  }

  public static String line(Kind kind, String detail, List<String> frames) {
    return (kind.word() + " " + detail + " " + String.join(" < ", frames))
        .replaceAll("[\\s\\h\\p{Cntrl}]+", " ")
        .strip();
  }
}

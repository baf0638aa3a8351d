package dev.tinyheap.core.finding;

import dev.tinyheap.agent.code.CodeRoles;
import dev.tinyheap.core.blame.Handling;
import dev.tinyheap.core.blame.Keeper;
import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.heap.stack.FrameRules;
import dev.tinyheap.heap.text.Text;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * Which frames of a stack make a finding the same as another. JDK frames never do, since they
 * differ by version. The test's own do only where the memory may have been the test's to free.
 *
 * @param place the frames, with their lines, that two tests share if they have met one bug
 * @param lasting the frames for a baseline: no lines, and the test unless it is surely innocent
 * @param blamed the innermost frame that says who wanted the memory, or who misused it
 */
public record Blame(List<String> place, List<String> lasting, Optional<StackTraceElement> blamed) {
  private static final Pattern MOCK = Pattern.compile("\\$MockitoMock\\$.*");
  private static final Pattern LAMBDA_HASH = Pattern.compile("(lambda\\$[^$]+)\\$[0-9a-f]{1,8}\\$");
  private static final Pattern NUMBER = Pattern.compile("([$-])[0-9]+");

  public static Blame ofAllocation(AllocationStack stack, Class<?> testClass) {
    List<StackWalker.StackFrame> frames = stack.userFrames();
    return of(elements(frames), frames.stream().map(Handling::of).toList(), testClass)
        .under(elements(frames), Integer.MAX_VALUE);
  }

  /** Only the outermost native function counts, since one wrong call may free many blocks. */
  public static Blame ofError(List<StackTraceElement> stack, Class<?> testClass) {
    return ofTrace(stack, testClass, 1);
  }

  /**
   * Nobody saw the write, so the functions that allocated the block are all that tells two apart.
   */
  static Blame ofDamagedBlock(List<StackTraceElement> allocation, Class<?> testClass) {
    return ofTrace(allocation, testClass, Integer.MAX_VALUE);
  }

  private static Blame ofTrace(
      List<StackTraceElement> stack, Class<?> testClass, int nativeFunctions) {
    List<StackTraceElement> frames =
        stack.stream().filter(frame -> !FrameRules.isJdk(frame)).toList();
    return of(
            frames,
            frames.stream()
                .map(frame -> isAllocator(frame) ? Handling.RETURNS : Handling.MAY_PASS_ON)
                .toList(),
            testClass)
        .under(frames, nativeFunctions);
  }

  /** Names the blamed line, and its caller, since it may lie in a wrapper that all code shares. */
  Stream<String> innermost() {
    return place.stream().limit(2);
  }

  /** Adds the outermost native functions to the place: one Java method may call many. */
  private Blame under(List<StackTraceElement> frames, int functions) {
    int natives = (int) frames.stream().takeWhile(FrameRules::isNative).count();
    List<String> names =
        names(frames, Math.max(0, natives - functions), natives, Blame::lastingName);
    return new Blame(Stream.concat(names.stream(), place.stream()).toList(), lasting, blamed);
  }

  private static Blame of(
      List<StackTraceElement> frames, List<Handling> handlings, Class<?> testClass) {
    int test = firstTestFrame(frames, testClass);
    int asker = firstAsker(frames);
    Handling least =
        handlings.subList(0, test).stream().min(Comparator.naturalOrder()).orElse(Handling.RETURNS);
    int withTest = Math.min(frames.size(), test + 1);
    return new Blame(
        names(frames, asker, least == Handling.RETURNS ? withTest : test, Text::frame),
        names(frames, asker, least == Handling.KEEPS ? test : withTest, Blame::lastingName),
        IntStream.range(asker, frames.size())
            .filter(i -> i >= test || handlings.get(i) != Handling.RETURNS)
            .mapToObj(frames::get)
            .findFirst()
            .or(() -> frames.stream().skip(asker).findFirst()));
  }

  private static List<StackTraceElement> elements(List<StackWalker.StackFrame> frames) {
    return frames.stream().map(StackWalker.StackFrame::toStackTraceElement).toList();
  }

  /** An allocator's own tests have no other frames, so there it is the first. */
  private static int firstAsker(List<StackTraceElement> frames) {
    return IntStream.range(0, frames.size())
        .filter(i -> !isAllocator(frames.get(i)))
        .findFirst()
        .orElse(0);
  }

  /** Finds where the test method, with its lambdas, begins. Its helpers count as any other code. */
  private static int firstTestFrame(List<StackTraceElement> frames, Class<?> testClass) {
    List<String> own = CodeRoles.withRelatives(testClass).map(Class::getName).toList();
    int first = frames.size();
    while (first > 0
        && own.contains(frames.get(first - 1).getClassName())
        && (first == frames.size()
            || frames.get(first - 1).getMethodName().startsWith("lambda$"))) {
      first--;
    }
    return first;
  }

  /** Names each frame once, so that the depth of a recursion makes no difference. */
  private static List<String> names(
      List<StackTraceElement> frames, int from, int to, Function<StackTraceElement, String> name) {
    return frames.subList(Math.min(from, to), to).stream().map(name).distinct().toList();
  }

  /** Leaves out the numbers that a compiler gives to lambdas and anonymous classes. */
  public static String lastingName(StackTraceElement frame) {
    String name = MOCK.matcher(frame.getClassName()).replaceAll("") + "." + frame.getMethodName();
    return NUMBER.matcher(LAMBDA_HASH.matcher(name).replaceAll("$1\\$")).replaceAll("$1*");
  }

  /** Returns an {@code ignore} pattern that silences this allocation, and no other caller's. */
  static Optional<String> ignorePattern(AllocationStack stack, Class<?> testClass) {
    List<StackWalker.StackFrame> frames = stack.userFrames();
    List<StackTraceElement> elements = elements(frames);
    return Keeper.among(frames, firstAsker(elements), firstTestFrame(elements, testClass))
        .map(frame -> patternFor(frame.toStackTraceElement()));
  }

  /** Leaves out the characters that a pattern or an annotation cannot hold. */
  public static String patternFor(StackTraceElement frame) {
    return lastingName(frame).strip().replaceAll("[(),/#:\"\\\\]", "*");
  }

  private static boolean isAllocator(StackTraceElement frame) {
    return FrameRules.current().isAllocator(frame);
  }
}

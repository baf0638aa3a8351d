package dev.tinyheap.junit.finding;

import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.heap.stack.FrameRules;
import dev.tinyheap.heap.text.Text;
import java.lang.invoke.MethodType;
import java.lang.reflect.Modifier;
import java.nio.Buffer;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;
import java.util.function.IntPredicate;
import java.util.regex.Pattern;
import java.util.stream.IntStream;

/**
 * Which frames of a stack make a finding the same as another. JDK frames never do, since they
 * differ by version. The test's own do only where the memory may have been the test's to free.
 *
 * @param place the frames, with their lines, that two tests share if they have met one bug
 * @param lasting the frames for a baseline: no lines, and the test unless it is surely innocent
 * @param blamed the innermost frame that says who wanted the memory, or who misused it
 * @param keeper the innermost frame that does not merely pass its memory on, if there is one
 * @param dropper the frame of test code that is at fault, or none if a library is
 */
public record Blame(
    List<String> place,
    List<String> lasting,
    Optional<StackTraceElement> blamed,
    Optional<StackTraceElement> keeper,
    Optional<StackTraceElement> dropper) {
  private static final Pattern RELEASERS = Pattern.compile("close|release|free|destroy|dispose");

  /** What a method may do with the memory that it allocates, from the least to the most open. */
  private enum Handling {
    KEEPS,
    /** It could put it into an argument, or into a result that has other uses. */
    MAY_PASS_ON,
    /** It could put it into its own object, which its caller must close. */
    OWNS,
    RETURNS
  }

  public static Blame ofAllocation(AllocationStack stack, Class<?> testClass) {
    List<StackWalker.StackFrame> frames = stack.userFrames();
    return of(
        frames.stream().map(StackWalker.StackFrame::toStackTraceElement).toList(),
        frames.stream().map(Blame::handlingOf).toList(),
        i -> TestClasses.isTestCode(frames.get(i).getDeclaringClass(), testClass),
        testClass);
  }

  public static Blame ofError(List<StackTraceElement> stack, Class<?> testClass) {
    List<StackTraceElement> frames =
        stack.stream().filter(frame -> !FrameRules.isJdk(frame)).toList();
    return of(
        frames,
        frames.stream()
            .map(frame -> isAllocator(frame) ? Handling.RETURNS : Handling.MAY_PASS_ON)
            .toList(),
        i -> TestClasses.isTestCode(frames.get(i), testClass),
        testClass);
  }

  private static Blame of(
      List<StackTraceElement> frames,
      List<Handling> handlings,
      IntPredicate inTest,
      Class<?> testClass) {
    int test = firstTestFrame(frames, testClass);
    int asker = 0;
    while (asker < frames.size() && isAllocator(frames.get(asker))) {
      asker++;
    }
    asker = asker < frames.size() ? asker : 0; // An allocator's own tests have no other frames.
    Handling least =
        handlings.subList(0, test).stream().min(Comparator.naturalOrder()).orElse(Handling.RETURNS);
    int from = asker;
    Function<Handling, Optional<StackTraceElement>> first =
        passing ->
            IntStream.range(from, frames.size())
                .filter(i -> i >= test || handlings.get(i).compareTo(passing) < 0)
                .mapToObj(frames::get)
                .findFirst();
    int withTest = Math.min(frames.size(), test + 1);
    return new Blame(
        names(frames, asker, least == Handling.RETURNS ? withTest : test, Text::frame),
        names(frames, asker, least == Handling.KEEPS ? test : withTest, Blame::lastingName),
        first.apply(Handling.RETURNS).or(() -> frames.stream().skip(from).findFirst()),
        first.apply(Handling.OWNS),
        IntStream.range(0, frames.size())
            .filter(i -> i >= test || handlings.get(i).compareTo(Handling.OWNS) < 0)
            .limit(1)
            .filter(inTest)
            .mapToObj(frames::get)
            .findFirst());
  }

  /** Finds where the test method, with its lambdas, begins. Its helpers count as any other code. */
  private static int firstTestFrame(List<StackTraceElement> frames, Class<?> testClass) {
    int first = frames.size();
    while (first > 0
        && TestClasses.isPartOf(testClass, frames.get(first - 1).getClassName())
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
    return (frame.getClassName().replaceAll("\\$MockitoMock\\$.*", "")
            + "."
            + frame.getMethodName())
        .replaceAll("(lambda\\$[^$]+)\\$[0-9a-f]{1,8}\\$", "$1\\$")
        .replaceAll("([$-])[0-9]+", "$1*");
  }

  /** Returns an {@code ignore} pattern that silences this allocation, and no other caller's. */
  public Optional<String> ignorePattern() {
    return keeper.map(frame -> lastingName(frame).strip().replaceAll("[(),/#:\"\\\\]", "*"));
  }

  private static boolean isAllocator(StackTraceElement frame) {
    return FrameRules.current().isAllocator(frame);
  }

  private static Handling handlingOf(StackWalker.StackFrame frame) {
    try {
      MethodType type = frame.getMethodType();
      if (isAllocator(frame.toStackTraceElement()) || isMemory(type.returnType())) {
        return Handling.RETURNS;
      }
      if (isCloseable(frame.getDeclaringClass())) {
        return Handling.OWNS;
      }
      boolean passes =
          frame.getMethodName().equals("<init>")
              || canHold(type.returnType())
              || type.parameterList().stream().anyMatch(Blame::canHold);
      return passes ? Handling.MAY_PASS_ON : Handling.KEEPS;
    } catch (LinkageError | TypeNotPresentException optionalDependency) {
      return Handling.MAY_PASS_ON;
    }
  }

  private static boolean isMemory(Class<?> type) {
    return type == long.class
        || type == Long.class
        || Buffer.class.isAssignableFrom(type)
        || type.getName().matches(".*(Buffer|Segment|Pointer)")
        || isCloseable(type);
  }

  private static boolean isCloseable(Class<?> type) {
    return Arrays.stream(type.getMethods())
            .anyMatch(
                method ->
                    method.getParameterCount() == 0
                        && !Modifier.isStatic(method.getModifiers())
                        && RELEASERS.matcher(method.getName()).matches())
        || AutoCloseable.class.isAssignableFrom(type);
  }

  private static boolean canHold(Class<?> type) {
    return !type.isPrimitive() && type != String.class && type != byte[].class;
  }
}

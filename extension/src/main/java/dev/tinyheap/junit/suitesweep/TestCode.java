package dev.tinyheap.junit.suitesweep;

import dev.tinyheap.agent.observe.CodeObserver;
import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.heap.stack.FrameRules;
import java.lang.reflect.Modifier;
import java.security.CodeSource;
import java.security.ProtectionDomain;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Tells a test's classes from the library's: by the folder or jar that they come from, or by their
 * names where the library lies among the tests.
 */
final class TestCode {
  private static final Pattern TEST_PLACE =
      Pattern.compile(
          "(?i).*(test-classes[^/]*/?|test-?fixtures[^/]*/?|-tests?\\.jar|/classes/\\w+/\\w*test/?|/out/test/[^/]+/?)");
  private static final Pattern TEST_NAME =
      Pattern.compile(
          "(.*[.$])?(Test[A-Z_][^.$]*|[^.$]*(Tests?|TestCase|TestBase|TestUtils?|IT)(Kt)?)");

  private final Set<String> testClasses = new HashSet<>();
  private final Set<String> testPlaces = new HashSet<>();
  private final boolean libraryIsApart;
  private final Map<AllocationStack, List<StackTraceElement>> libraryFrames =
      new ConcurrentHashMap<>();
  private final Map<AllocationStack, CodeObserver.Line> callers = new ConcurrentHashMap<>();
  private final ClassValue<Boolean> verdicts =
      new ClassValue<>() {
        @Override
        protected Boolean computeValue(Class<?> type) {
          return includes(type.getName(), type.getProtectionDomain());
        }
      };

  TestCode(List<Candidate> candidates) {
    for (Candidate candidate : candidates) {
      addWithRelatives(candidate.name().testClass());
      testPlaces.add(placeOf(candidate.name().testClass().getProtectionDomain()));
    }
    libraryIsApart =
        candidates.stream()
            .flatMap(candidate -> candidate.stacks().keySet().stream())
            .flatMap(stack -> stack.userFrames().stream().limit(1))
            .map(frame -> placeOf(frame.getDeclaringClass().getProtectionDomain()))
            .anyMatch(place -> !testPlaces.contains(place) && !TEST_PLACE.matcher(place).matches());
  }

  private void addWithRelatives(@Nullable Class<?> type) {
    if (type != null && type.getClassLoader() != null && testClasses.add(type.getName())) {
      addWithRelatives(type.getSuperclass());
      addWithRelatives(Modifier.isStatic(type.getModifiers()) ? null : type.getEnclosingClass());
      Arrays.stream(type.getInterfaces())
          .filter(
              each ->
                  Arrays.stream(each.getDeclaredMethods())
                      .anyMatch(method -> method.isDefault() && method.getAnnotations().length > 0))
          .forEach(this::addWithRelatives);
    }
  }

  boolean includes(String className, ProtectionDomain domain) {
    String place = placeOf(domain);
    // Anonymous classes and lambdas belong to the class that they are written in.
    int anonymous = indexOfAnonymous(className);
    String named = className.substring(0, anonymous);
    return testClasses.contains(named)
        || (libraryIsApart && TEST_PLACE.matcher(place).matches())
        || (testPlaces.contains(place) && TEST_NAME.matcher(named).matches());
  }

  boolean includes(Class<?> type) {
    return verdicts.get(type);
  }

  /** Returns the frames of a stack that are neither the test's nor the JDK's. */
  List<StackTraceElement> libraryFrames(AllocationStack stack) {
    return libraryFrames.computeIfAbsent(
        stack,
        unused ->
            stack.userFrames().stream()
                .filter(frame -> !includes(frame.getDeclaringClass()))
                .map(StackWalker.StackFrame::toStackTraceElement)
                .toList());
  }

  /** Returns the line from which the test has called into the library, or null if it has not. */
  CodeObserver.@Nullable Line callerOf(AllocationStack stack) {
    return callers.computeIfAbsent(stack, this::findCaller);
  }

  private CodeObserver.@Nullable Line findCaller(AllocationStack stack) {
    List<StackWalker.StackFrame> frames = stack.userFrames();
    int caller = frames.size();
    while (caller > 0 && includes(frames.get(caller - 1).getDeclaringClass())) {
      caller--;
    }
    StackWalker.StackFrame frame = caller < frames.size() ? frames.get(caller) : null;
    return frame == null
        ? null
        : new CodeObserver.Line(
            frame.getClassName(), frame.getMethodName(), Math.max(0, frame.getLineNumber()));
  }

  /** Like {@link #libraryFrames} for frames whose classes are known only by name. */
  List<StackTraceElement> libraryFrames(List<StackTraceElement> frames, ClassLoader loader) {
    return frames.stream()
        .filter(frame -> !FrameRules.isJdk(frame) && !includes(frame.getClassName(), loader))
        .toList();
  }

  private boolean includes(String className, ClassLoader loader) {
    try {
      return includes(Class.forName(className, false, loader));
    } catch (ClassNotFoundException | LinkageError elsewhere) {
      return false;
    }
  }

  private static int indexOfAnonymous(String className) {
    for (int at = className.indexOf('$');
        at >= 0 && at + 1 < className.length();
        at = className.indexOf('$', at + 1)) {
      if (className.charAt(at + 1) == '$' || Character.isDigit(className.charAt(at + 1))) {
        return at;
      }
    }
    return className.length();
  }

  private static String placeOf(ProtectionDomain domain) {
    CodeSource source = domain.getCodeSource();
    return source == null || source.getLocation() == null ? "" : source.getLocation().getPath();
  }
}

package dev.tinyheap.junit.suitesweep.path;

import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.junit.finding.TestClasses;
import java.io.Serializable;
import java.lang.reflect.Modifier;
import java.security.ProtectionDomain;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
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
public final class TestCode {
  /**
   * What the ordinary run has shown.
   *
   * @param libraryIsApart whether any allocation was made from outside the tests' folders and jars
   */
  public record Rules(Set<String> testClasses, Set<String> testPlaces, boolean libraryIsApart)
      implements Serializable {
    public static Rules of(Collection<Class<?>> tests, Collection<AllocationStack> stacks) {
      Set<String> names = new HashSet<>();
      Set<String> places = new HashSet<>();
      for (Class<?> test : tests) {
        addWithRelatives(test, names);
        places.add(TestClasses.placeOf(test.getProtectionDomain()));
      }
      boolean apart =
          stacks.isEmpty()
              || stacks.stream()
                  .flatMap(stack -> stack.userFrames().stream().limit(1))
                  .map(
                      frame -> TestClasses.placeOf(frame.getDeclaringClass().getProtectionDomain()))
                  .anyMatch(place -> !places.contains(place) && !TestClasses.isTestPlace(place));
      return new Rules(names, places, apart);
    }

    private static void addWithRelatives(@Nullable Class<?> type, Set<String> names) {
      if (type != null
          && type.getClassLoader() != null
          && !isTool(type.getName())
          && names.add(type.getName())) {
        addWithRelatives(type.getSuperclass(), names);
        addWithRelatives(
            Modifier.isStatic(type.getModifiers()) ? null : type.getEnclosingClass(), names);
        for (Class<?> each : type.getInterfaces()) {
          if (Arrays.stream(each.getDeclaredMethods())
              .anyMatch(method -> method.isDefault() && method.getAnnotations().length > 0)) {
            addWithRelatives(each, names);
          }
        }
      }
    }
  }

  /** What runs tests or helps them: neither under test, nor a caller whose values matter. */
  private static final Pattern TOOLS =
      Pattern.compile(
          "(junit|org\\.(junit|testng|assertj|hamcrest|mockito|easymock|awaitility|apache\\.maven\\.surefire|gradle)|net\\.bytebuddy"
              + "|com\\.(carrotsearch\\.randomizedtesting|google\\.common\\.truth)|dev\\.tinyheap\\.(agent|junit\\.suitesweep))\\..*|.*\\$MockitoMock\\$.*");

  /** A library's own aids for testing, such as {@code reactor-test-3.7.0.jar}. */
  private static final Pattern TEST_KIT =
      Pattern.compile(".*-(test|testing|testkit|test-framework|test-utils)-[0-9][^/]*\\.jar");

  private static final int REMEMBERED_STACKS = 50_000;

  private enum Role {
    TEST,
    TOOL,
    LIBRARY
  }

  public final Rules rules;
  private final Map<AllocationStack, SplitStack> stacks = new ConcurrentHashMap<>();
  private final Map<StackWalker.StackFrame, Frame> frames = new ConcurrentHashMap<>();
  private final Map<Frame, Frame> equalFrames = new ConcurrentHashMap<>();
  private final Map<String, Boolean> apartPlaces = new ConcurrentHashMap<>();
  private final ClassValue<Role> roles =
      new ClassValue<>() {
        @Override
        protected Role computeValue(Class<?> type) {
          return includes(type.getName(), type.getProtectionDomain())
              ? Role.TEST
              : isTool(type.getName()) ? Role.TOOL : Role.LIBRARY;
        }
      };

  public TestCode(Rules rules) {
    this.rules = rules;
  }

  public static boolean isTool(String className) {
    return TOOLS.matcher(className).matches();
  }

  public boolean includes(String className, ProtectionDomain domain) {
    String place = TestClasses.placeOf(domain);
    String named = TestClasses.named(className);
    return (rules.testClasses.contains(named)
            || holdsOnlyTests(place)
            || (rules.testPlaces.contains(place) && TestClasses.isTestName(named)))
        && !isTool(className);
  }

  private boolean holdsOnlyTests(String place) {
    Boolean known = apartPlaces.get(place);
    if (known == null) {
      known =
          rules.libraryIsApart
              && (TestClasses.isTestPlace(place) || TEST_KIT.matcher(place).matches());
      apartPlaces.put(place, known);
    }
    return known;
  }

  public boolean includes(Class<?> type) {
    return roles.get(type) == Role.TEST;
  }

  public boolean isLibrary(Class<?> type) {
    return roles.get(type) == Role.LIBRARY;
  }

  public SplitStack split(AllocationStack stack) {
    SplitStack known = stacks.get(stack);
    if (known == null) {
      if (stacks.size() >= REMEMBERED_STACKS) {
        stacks.clear();
        frames.clear();
      }
      known = splitAnew(stack);
      stacks.put(stack, known);
    }
    return known;
  }

  private SplitStack splitAnew(AllocationStack stack) {
    List<Frame> all = new ArrayList<>();
    List<Frame> library = new ArrayList<>();
    List<Frame> callers = new ArrayList<>();
    int entry = -1;
    boolean settled = false;
    for (StackWalker.StackFrame each : stack.userFrames()) {
      Role role = roles.get(each.getDeclaringClass());
      Frame frame = frameOf(each);
      if (role == Role.TEST) {
        entry = entry < 0 ? library.size() - 1 : entry;

        callers.add(frame);
        all.add(frame);
      } else if (role == Role.LIBRARY) {
        // Test code that only hands the library its memory has made no call of its own.
        if (!callers.isEmpty() && !settled && callers.get(callers.size() - 1).mayReturnMemory()) {
          entry = -1;
        }
        settled |= entry >= 0;
        callers.clear();
        library.add(frame);
        all.add(frame);
      }
    }
    return new SplitStack(
        List.copyOf(all),
        List.copyOf(library),
        entry,
        Frame.keyOf(library),
        Frame.keyOf(all),
        Frame.keyOf(callers));
  }

  /** Equal frames are one object, which is sent to another JVM only once. */
  public Frame frameOf(StackWalker.StackFrame frame) {
    return frames.computeIfAbsent(
        frame, unused -> equalFrames.computeIfAbsent(Frame.of(frame), same -> same));
  }
}

package dev.tinyheap.adapter.junit4;

import dev.tinyheap.adapter.common.Framework;
import dev.tinyheap.adapter.common.TestId;
import dev.tinyheap.adapter.common.TestSpec;
import java.lang.annotation.Annotation;
import java.lang.reflect.AnnotatedElement;
import java.lang.reflect.Method;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.junit.internal.AssumptionViolatedException;
import org.junit.runner.Description;

/** Reads JUnit 4's descriptions, in which a runner may name its tests as it likes. */
final class Descriptions {
  static final Framework FRAMEWORK =
      new Framework(
          AssumptionViolatedException::new,
          JUnit4Rerunner::new,
          "@BeforeClass methods, class rules or parameters");

  /** What differs from JVM to JVM in the name of a row: identity hashes, lambdas and seeds. */
  private static final Pattern UNSTABLE =
      Pattern.compile("\\$\\$Lambda[$/0-9a-fx]*|@[0-9a-f]{4,8}\\b| ?seed=\\[[0-9A-F:]*]");

  private static final Set<String> CLASS_SET_UP =
      Set.of("BeforeClass", "ClassRule", "Parameters", "ParametersFactory");

  private record Facts(Map<String, Method> methods, boolean hasSetUp) {}

  private static final ClassValue<Facts> FACTS =
      new ClassValue<>() {
        @Override
        protected Facts computeValue(Class<?> type) {
          Map<String, Method> methods = new HashMap<>();
          for (Method method : type.getMethods()) {
            methods.merge(
                method.getName(),
                method,
                (one, other) ->
                    one.getAnnotations().length >= other.getAnnotations().length ? one : other);
          }
          return new Facts(
              methods,
              Stream.<AnnotatedElement>concat(
                      Arrays.stream(type.getMethods()), Arrays.stream(type.getFields()))
                  .flatMap(member -> Arrays.stream(member.getAnnotations()))
                  .map(Annotation::annotationType)
                  .anyMatch(marker -> CLASS_SET_UP.contains(marker.getSimpleName())));
        }
      };

  private Descriptions() {}

  /**
   * Describes a test.
   *
   * @param runnersClass stands in if the description names no class
   */
  static TestSpec specOf(Description test, Class<?> runnersClass) {
    Class<?> type = Objects.requireNonNullElse(classOf(test), runnersClass);
    return new TestSpec(
        FRAMEWORK,
        TestId.of("junit4", type, stableName(test)),
        type,
        nameOf(test),
        methodOf(type, nameOf(test)),
        type,
        Map.of());
  }

  static @Nullable Class<?> classOf(Description test) {
    try {
      return TestId.load(test.getClassName());
    } catch (ClassNotFoundException | LinkageError none) {
      return test.getTestClass();
    }
  }

  static String stableName(Description test) {
    return UNSTABLE.matcher(nameOf(test)).replaceAll("");
  }

  static boolean hasClassSetUp(Class<?> type) {
    return FACTS.get(type).hasSetUp;
  }

  /** Tells a test class from a suite, whose tests are all of other classes. */
  static boolean hasTestOf(Description node, Class<?> type) {
    return node.isTest()
        ? node.getClassName().equals(type.getName())
        : node.getChildren().stream().anyMatch(child -> hasTestOf(child, type));
  }

  private static String nameOf(Description test) {
    return Objects.requireNonNullElse(test.getMethodName(), test.getDisplayName());
  }

  /** A row's name begins with its method's. */
  private static @Nullable Method methodOf(Class<?> type, String name) {
    Map<String, Method> methods = FACTS.get(type).methods;
    int end = 0;
    while (end < name.length() && Character.isJavaIdentifierPart(name.charAt(end))) {
      end++;
    }
    return methods.getOrDefault(name, methods.get(name.substring(0, end)));
  }
}

package dev.tinyheap.junit.finding;

import java.lang.reflect.Modifier;
import java.security.CodeSource;
import java.security.ProtectionDomain;
import java.util.Arrays;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Tells tests and their helpers from a library, by their folder or jar and by their names. */
public final class TestClasses {
  private static final Pattern TEST_PLACE =
      Pattern.compile(
          "(?i).*(test-classes[^/]*/?|test-?fixtures[^/]*/?|-tests?\\.jar|/classes/\\w+/\\w*test/?|/out/test/[^/]+/?)");
  private static final Pattern TEST_NAME =
      Pattern.compile(
          "(.*[.$])?(Test[A-Z_][^.$]*|[^.$]*(Tests?|TestCase|TestBase|TestUtils?|IT)(Kt)?)");
  private static final Pattern ANONYMOUS = Pattern.compile("\\$[$0-9].*");

  private TestClasses() {}

  /** Tells whether a build tool puts tests into such a folder or jar. */
  public static boolean isTestPlace(String place) {
    return TEST_PLACE.matcher(place).matches();
  }

  /** Anonymous classes and lambdas go by the name of the class that they are written in. */
  public static boolean isTestName(String className) {
    return TEST_NAME.matcher(named(className)).matches();
  }

  /** Returns the path of the folder or jar, which is empty if it is unknown. */
  public static String placeOf(ProtectionDomain domain) {
    CodeSource source = domain.getCodeSource();
    return source == null || source.getLocation() == null ? "" : source.getLocation().getPath();
  }

  /** Tells whether a class is the test's own, or a helper of tests. */
  static boolean isTestCode(Class<?> type, Class<?> testClass) {
    String place = placeOf(type.getProtectionDomain());
    return isPartOf(testClass, named(type.getName()))
        || isTestPlace(place)
        || (place.equals(placeOf(testClass.getProtectionDomain())) && isTestName(type.getName()));
  }

  static boolean isTestCode(StackTraceElement frame, Class<?> testClass) {
    try {
      return isTestCode(
          Class.forName(frame.getClassName(), false, testClass.getClassLoader()), testClass);
    } catch (ClassNotFoundException | LinkageError elsewhere) {
      return false;
    }
  }

  /** Tells whether a test class has the methods of the named one, or is an inner class of it. */
  static boolean isPartOf(@Nullable Class<?> type, String name) {
    return type != null
        && (type.getName().equals(name)
            || isPartOf(type.getSuperclass(), name)
            || Arrays.stream(type.getInterfaces()).anyMatch(each -> isPartOf(each, name))
            || (!Modifier.isStatic(type.getModifiers())
                && isPartOf(type.getEnclosingClass(), name)));
  }

  /** Anonymous classes and lambdas belong to the class that they are written in. */
  public static String named(String className) {
    return className.indexOf('$') < 0 ? className : ANONYMOUS.matcher(className).replaceFirst("");
  }
}

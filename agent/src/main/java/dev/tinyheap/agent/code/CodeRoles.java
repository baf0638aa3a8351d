package dev.tinyheap.agent.code;

import static java.util.Objects.requireNonNullElse;

import dev.tinyheap.heap.stack.FramePatterns;
import java.io.File;
import java.io.IOException;
import java.io.InputStream;
import java.io.ObjectInputStream;
import java.io.Serializable;
import java.lang.reflect.Modifier;
import java.net.URI;
import java.net.URISyntaxException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.security.CodeSource;
import java.security.ProtectionDomain;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Says whose code a class is. The answer depends on the class and on the project's layout, and not
 * on which tests were chosen to run.
 */
public final class CodeRoles implements Serializable {
  private static final long serialVersionUID = 1;

  /** The first of these that applies counts. */
  public enum Role {
    JDK,
    /** It runs tests or helps them, as JUnit, Mockito and TinyHeap do. */
    TOOL,
    TEST,
    PROJECT,
    DEPENDENCY;

    /** Tells whether such code is under test. */
    public boolean isLibrary() {
      return this == PROJECT || this == DEPENDENCY;
    }
  }

  /** How the names of the classes that call a test begin. A stack ends at the first of them. */
  public static final List<String> RUNNERS =
      List.of(
          "org.junit.platform.",
          "org.junit.jupiter.engine.",
          "org.junit.runner.",
          "org.junit.runners.",
          "org.junit.internal.runners.",
          "junit.framework.TestResult",
          "org.testng.internal.",
          "com.carrotsearch.randomizedtesting.RandomizedRunner",
          "com.carrotsearch.randomizedtesting.ThreadLeakControl",
          "dev.tinyheap.adapter.",
          "dev.tinyheap.core.",
          "dev.tinyheap.sweep.",
          "dev.tinyheap.launcher.");

  /** Test frameworks. Stacks are shown without them, so baselines depend on this list. */
  public static final List<String> FRAMEWORKS =
      List.of("org.junit.", "junit.framework.", "org.testng.", "org.assertj.");

  private static final List<String> OURS = List.of("dev.tinyheap.heap.", "dev.tinyheap.agent.");

  /**
   * Other tools. Unlike those above, they may keep a test's objects, as a mock keeps its arguments.
   */
  private static final List<String> HELPERS =
      List.of(
          "junit.",
          "org.hamcrest.",
          "org.mockito.",
          "org.easymock.",
          "org.awaitility.",
          "net.bytebuddy.",
          "org.apache.maven.surefire.",
          "org.gradle.",
          "com.carrotsearch.randomizedtesting.",
          "com.google.common.truth.");

  private static final Pattern TEST_FOLDER =
      Pattern.compile(
          "(?i).*(test-classes[^/]*|test-?fixtures[^/]*(?<!\\.jar)|/classes/\\w+/\\w*test|/out/test/[^/]+)/?");

  /** A module's tests, or a library's aids for testing such as {@code reactor-test-3.7.0.jar}. */
  private static final Pattern TEST_JAR =
      Pattern.compile(
          "(?i).*(-tests?|test-?fixtures[^/]*|-(test|testing|testkit|test-framework|test-utils)-[0-9][^/]*)\\.jar");

  private static final Pattern MAIN_OUTPUT =
      Pattern.compile(
          ".*/(classes|classes/\\w+/main|out/production/[^/]+|(target|build/libs)/[^/]+\\.jar)/?");
  private static final Pattern OUR_OUTPUT = Pattern.compile(".*/tinyheap[^/]*\\.jar");
  private static final Pattern TEST_NAME =
      Pattern.compile(
          "(.*[.$])?(Test[A-Z_][^.$]*|[^.$]*(Tests?|TestCase|TestBase|TestUtils?|IT)(Kt)?)");
  private static final Pattern ANONYMOUS = Pattern.compile("\\$[$0-9].*");

  private final HashSet<String> testClasses = new HashSet<>();
  private final HashSet<String> testPlaces = new HashSet<>();
  private final ArrayList<String> patterns;
  private transient @Nullable FramePatterns compiled;
  private transient @Nullable ClassLoader loader;
  private transient Map<String, Role> known = new ConcurrentHashMap<>();

  /** Whether the project has main classes. If not, the code under test may lie among the tests. */
  private boolean hasMainCode = ClassPath.HAS_MAIN_CODE;

  /**
   * Describes the project of some tests.
   *
   * @param patterns the value of {@code tinyheap.testCode}
   */
  public CodeRoles(Collection<Class<?>> tests, List<String> patterns) {
    this.patterns = new ArrayList<>(patterns);
    compiled = FramePatterns.compile("testCode", patterns);
    for (Class<?> test : tests) {
      loader = test.getClassLoader();
      String place = placeOf(test.getProtectionDomain());
      if (testPlaces.add(place)) {
        hasMainCode |= mainSiblings(place).findAny().isPresent();
      }
      withRelatives(test)
          .map(Class::getName)
          .filter(name -> !isTool(name))
          .forEach(testClasses::add);
    }
  }

  private static final class ClassPath {
    static final boolean HAS_MAIN_CODE =
        Stream.of("java.class.path", "jdk.module.path")
            .flatMap(name -> Stream.of(System.getProperty(name, "").split(File.pathSeparator)))
            .anyMatch(entry -> isMainOutput(new File(entry)));
  }

  private static Stream<File> mainSiblings(String place) {
    try {
      Path folder = Path.of(new URI("file:" + place));
      return Stream.of("classes", "main")
          .map(name -> folder.resolveSibling(name).toFile())
          .filter(CodeRoles::isMainOutput);
    } catch (URISyntaxException | IllegalArgumentException notAFile) {
      return Stream.empty();
    }
  }

  /** Where the tests have a module descriptor, Maven compiles the main sources along with them. */
  private static boolean isCopyOfMain(String className, String place) {
    String file = className.replace('.', '/') + ".class";
    return mainSiblings(place).anyMatch(folder -> new File(folder, file).exists());
  }

  private static boolean isMainOutput(File entry) {
    String path = entry.getAbsolutePath().replace('\\', '/');
    return MAIN_OUTPUT.matcher(path).matches()
        && !TEST_JAR.matcher(path).matches()
        && !OUR_OUTPUT.matcher(path).matches()
        && (entry.isFile() || requireNonNullElse(entry.list(), new String[0]).length > 0);
  }

  /** Returns a test class, and the classes and interfaces whose methods run as its own. */
  public static Stream<Class<?>> withRelatives(@Nullable Class<?> type) {
    return type == null || type.getClassLoader() == null
        ? Stream.empty()
        : Stream.of(
                Stream.<Class<?>>of(type),
                withRelatives(type.getSuperclass()),
                withRelatives(
                    Modifier.isStatic(type.getModifiers()) ? null : type.getEnclosingClass()),
                Stream.of(type.getInterfaces())
                    .filter(CodeRoles::hasTestMethods)
                    .flatMap(CodeRoles::withRelatives))
            .flatMap(types -> types);
  }

  /**
   * A test may also implement an interface of the library, whose default methods stay the
   * library's.
   */
  private static boolean hasTestMethods(Class<?> face) {
    return Stream.of(face.getMethods())
        .anyMatch(method -> method.isDefault() && method.getAnnotations().length > 0);
  }

  public static boolean isTool(String className) {
    return isFrameworkOrOurs(className)
        || beginsWithAny(className, HELPERS)
        || className.contains("$MockitoMock$");
  }

  /** Tells whether a class's objects hold nothing that the code under test could free. */
  public static boolean isFrameworkOrOurs(String className) {
    return beginsWithAny(className, OURS)
        || beginsWithAny(className, FRAMEWORKS)
        || beginsWithAny(className, RUNNERS);
  }

  /** No stream, since this runs while classes load. */
  private static boolean beginsWithAny(String className, List<String> prefixes) {
    for (String prefix : prefixes) {
      if (className.startsWith(prefix)) {
        return true;
      }
    }
    return false;
  }

  /** Goes by the name alone, for a class that is not at hand. */
  public static boolean hasTestName(String className) {
    return TEST_NAME.matcher(writtenIn(className)).matches();
  }

  /** Returns the URL path of a class's folder or jar, or "" if that is unknown. */
  public static String placeOf(ProtectionDomain domain) {
    CodeSource source = domain.getCodeSource();
    return source == null || source.getLocation() == null ? "" : source.getLocation().getPath();
  }

  /** Anonymous classes and lambdas belong to the class that they are written in. */
  private static String writtenIn(String className) {
    return className.indexOf('$') < 0 ? className : ANONYMOUS.matcher(className).replaceFirst("");
  }

  public boolean isTest(Class<?> type) {
    return of(type) == Role.TEST;
  }

  public boolean isTest(StackTraceElement frame) {
    return of(frame.getClassName()) == Role.TEST;
  }

  public Role of(Class<?> type) {
    ClassLoader definer = type.getClassLoader();
    return definer == null || definer == ClassLoader.getPlatformClassLoader()
        ? Role.JDK
        : of(type.getName(), type.getProtectionDomain());
  }

  /** A class that the tests' loader cannot find counts as a dependency's. */
  public Role of(String className) {
    Role role = known.get(className);
    try {
      return role != null
          ? role
          : isTool(className) ? Role.TOOL : of(Class.forName(writtenIn(className), false, loader));
    } catch (ClassNotFoundException | LinkageError elsewhere) {
      return Role.DEPENDENCY;
    }
  }

  /** Judges a class that may still be loading. */
  public Role of(String className, ProtectionDomain domain) {
    if (isTool(className)) {
      return Role.TOOL;
    }
    Role role = known.get(className);
    if (role == null) {
      String place = placeOf(domain);
      role =
          isTest(writtenIn(className), place, domain.getClassLoader())
              ? Role.TEST
              : isOfProject(place) ? Role.PROJECT : Role.DEPENDENCY;
      known.put(className, role);
    }
    return role;
  }

  private boolean isOfProject(String place) {
    return place.endsWith("/") || MAIN_OUTPUT.matcher(place).matches() || isTestedJar(place);
  }

  /**
   * Says what the classes of a folder or jar mostly are: the tests', the project's, or a
   * dependency's.
   */
  public Role of(Path entry) {
    String place = entry.toUri().getRawPath();
    if (OUR_OUTPUT.matcher(place).matches()) {
      return Role.TOOL;
    }
    return TEST_JAR.matcher(place).matches()
            || TEST_FOLDER.matcher(place).matches()
            || testPlaces.contains(place)
        ? Role.TEST
        : isOfProject(place) ? Role.PROJECT : Role.DEPENDENCY;
  }

  /** Released tests, in {@code x-tests.jar}, are those of {@code x.jar}. */
  private boolean isTestedJar(String place) {
    return place.endsWith(".jar")
        && testPlaces.contains(place.substring(0, place.length() - 4) + "-tests.jar");
  }

  private boolean isTest(String className, String place, @Nullable ClassLoader definer) {
    if (testClasses.contains(className)
        || matchesPattern(className)
        || TEST_JAR.matcher(place).matches()) {
      return true;
    }
    boolean inTestFolder = TEST_FOLDER.matcher(place).matches();
    return (inTestFolder && hasMainCode && !isCopyOfMain(className, place))
        || ((inTestFolder || testPlaces.contains(place))
            && (hasTestName(className) || usesFramework(className, definer)));
  }

  private boolean matchesPattern(String className) {
    int nested = className.lastIndexOf('$');
    return compiled != null
        && (compiled.matchAny(List.of(new StackTraceElement(className, "", null, -1)))
            || (nested > 0 && matchesPattern(className.substring(0, nested))));
  }

  private static boolean usesFramework(String className, @Nullable ClassLoader definer) {
    String file = className.replace('.', '/') + ".class";
    try (InputStream in = definer == null ? null : definer.getResourceAsStream(file)) {
      String constants =
          in == null ? "" : new String(in.readAllBytes(), StandardCharsets.ISO_8859_1);
      return FRAMEWORKS.stream().anyMatch(prefix -> constants.contains(prefix.replace('.', '/')));
    } catch (IOException unreadable) {
      return false;
    }
  }

  private void readObject(ObjectInputStream in) throws IOException, ClassNotFoundException {
    in.defaultReadObject();
    compiled = FramePatterns.compile("testCode", patterns);
    loader = ClassLoader.getSystemClassLoader();
    known = new ConcurrentHashMap<>();
  }
}

package dev.tinyheap.core.baseline;

import dev.tinyheap.core.config.Build;
import dev.tinyheap.core.finding.BaselineUse;
import java.io.File;
import java.io.IOException;
import java.lang.annotation.Annotation;
import java.lang.reflect.AnnotatedElement;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.net.URISyntaxException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/**
 * Lists the tests that there are, since no framework says which ones a filter has left out. In
 * doubt it lists too many, and the run then does not count as the whole suite.
 */
public final class TestInventory {
  private static final Pattern TEST = Pattern.compile(".*Test|TestFactory|TestTemplate|Theory");
  private static final Pattern DISABLED = Pattern.compile("Disabled|Ignore");
  private static final int MODULE_DEPTH = 4;

  private final Set<Class<?>> classes = new HashSet<>();

  /** Notes a class whose tests run, and tells whether it is new. */
  public boolean add(Class<?> testClass) {
    return classes.add(testClass);
  }

  /** Expects every module of the build, and every test that lies beside those that ran. */
  public void addTo(BaselineUse use) {
    try {
      Map<Path, Class<?>> folders = new HashMap<>();
      for (Class<?> type : classes) {
        use.passed.add("module " + Build.moduleOf(type));
        folders.put(
            Path.of(type.getProtectionDomain().getCodeSource().getLocation().toURI()), type);
      }
      for (Map.Entry<Path, Class<?>> folder : folders.entrySet()) {
        addTests(folder.getKey(), folder.getValue().getClassLoader(), use.expected);
      }
      addModules(Build.root().toFile(), MODULE_DEPTH, use.expected);
    } catch (IOException
        | URISyntaxException
        | ClassNotFoundException
        | LinkageError
        | RuntimeException unknown) {
      use.expected.add("tests that could not be listed");
    }
  }

  private static void addModules(File folder, int depth, Set<String> expected) {
    if (new File(folder, "src/test/java").isDirectory()
        || new File(folder, "src/test/kotlin").isDirectory()) {
      expected.add("module " + Build.moduleAt(folder.toPath()));
    }
    File[] children = depth == 0 ? null : folder.listFiles(File::isDirectory);
    for (File child : children == null ? new File[0] : children) {
      if (!child.getName().matches("\\..*|src|target|build|out|node_modules")) {
        addModules(child, depth - 1, expected);
      }
    }
  }

  private static void addTests(Path folder, ClassLoader loader, Set<String> expected)
      throws IOException, ClassNotFoundException {
    if (!Files.isDirectory(folder)) {
      throw new IOException("A jar");
    }
    try (Stream<Path> files = Files.walk(folder)) {
      for (Path file : files.toList()) {
        String name = folder.relativize(file).toString().replace(File.separatorChar, '.');
        if (name.endsWith(".class") && !name.contains("-")) {
          Class<?> type = Class.forName(name.replaceFirst("\\.class$", ""), false, loader);
          testsOf(type).forEach(test -> expected.add(type.getName() + "." + test.getName()));
        }
      }
    }
  }

  private static Stream<Method> testsOf(Class<?> type) {
    if (Modifier.isAbstract(type.getModifiers()) || has(type, DISABLED)) {
      return Stream.empty();
    }
    return Stream.concat(
            lineOf(type).flatMap(each -> Arrays.stream(each.getDeclaredMethods())),
            Arrays.stream(type.getMethods()).filter(Method::isDefault))
        .filter(method -> !has(method, DISABLED) && isTest(method));
  }

  /** JUnit 3 and Lucene go by a method's name, and TestNG may go by its class's annotation. */
  private static boolean isTest(Method method) {
    boolean plain =
        Modifier.isPublic(method.getModifiers())
            && !Modifier.isStatic(method.getModifiers())
            && method.getReturnType() == void.class
            && method.getAnnotations().length == 0;
    return has(method, TEST)
        || (plain
            && (method.getName().startsWith("test") || has(method.getDeclaringClass(), TEST)));
  }

  private static Stream<Class<?>> lineOf(Class<?> type) {
    return Stream.iterate(type, each -> each != null, Class::getSuperclass);
  }

  /** Looks at the annotations, and at theirs. */
  private static boolean has(AnnotatedElement element, Pattern name) {
    return Arrays.stream(element.getAnnotations())
        .flatMap(
            direct ->
                Stream.concat(
                    Stream.of(direct), Arrays.stream(direct.annotationType().getAnnotations())))
        .map(Annotation::annotationType)
        .anyMatch(type -> name.matcher(type.getSimpleName()).matches());
  }
}

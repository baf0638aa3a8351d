package dev.tinyheap.natives.inside;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.DynamicTest.dynamicTest;

import java.io.File;
import java.io.IOException;
import java.lang.reflect.Method;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.DynamicTest;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Test;
import org.junit.platform.engine.TestExecutionResult;
import org.junit.platform.engine.discovery.DiscoverySelectors;
import org.junit.platform.engine.support.descriptor.MethodSource;
import org.junit.platform.launcher.TestExecutionListener;
import org.junit.platform.launcher.TestIdentifier;
import org.junit.platform.launcher.core.LauncherDiscoveryRequestBuilder;
import org.junit.platform.launcher.core.LauncherFactory;

/**
 * Test classes that have run in a JVM of their own, since watching libraries cannot be undone.
 *
 * @param failures the message of each test that ran, by its name; "" if it passed
 */
record Child(Map<String, String> failures, String output) {
  static final String ALL = "-Dtinyheap.nativeLibraries=*";

  private static final String RESULT = "result: ";

  static Child run(Class<?> cases, String... flags) throws IOException, InterruptedException {
    return run(List.of(), cases.getName(), flags);
  }

  /** The folders and jars are added to the class path, in place of other versions. */
  static Child run(List<Path> first, String classes, String... flags)
      throws IOException, InterruptedException {
    List<String> classPath = new ArrayList<>(first.stream().map(Path::toString).toList());
    Set<String> replaced = first.stream().map(Child::artifactOf).collect(Collectors.toSet());
    Stream.of(System.getProperty("java.class.path").split(File.pathSeparator))
        .filter(entry -> !replaced.contains(artifactOf(Path.of(entry))))
        .forEach(classPath::add);
    Path folder =
        Files.createTempDirectory(
            Files.createDirectories(Path.of("target", "children").toAbsolutePath()), "");
    List<String> command =
        new ArrayList<>(
            List.of(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-XX:TieredStopAtLevel=1",
                "--enable-native-access=ALL-UNNAMED",
                "-Djava.io.tmpdir=" + folder,
                "-Dtinyheap.report.dir=" + folder.resolve("report")));
    classPath.stream()
        .filter(entry -> entry.matches(".*tinyheap-agent[^/]*jar"))
        .forEach(agent -> command.add("-javaagent:" + agent));
    command.addAll(List.of(flags));
    command.addAll(
        List.of("-cp", String.join(File.pathSeparator, classPath), Child.class.getName(), classes));
    String output = Command.run(folder, command);
    Map<String, String> failures = new LinkedHashMap<>();
    StringBuilder rest = new StringBuilder();
    for (String line : output.lines().toList()) {
      if (line.startsWith(RESULT)) {
        String[] parts = line.substring(RESULT.length()).split("\t", 2);
        failures.merge(parts[0], parts[1].replace('\f', '\n'), String::concat);
      } else {
        rest.append(line).append('\n');
      }
    }
    return new Child(failures, rest.toString());
  }

  private static String artifactOf(Path entry) {
    return entry.toString().replaceFirst(".*/([^/]*?)-[0-9][^/]*\\.jar", "$1");
  }

  /**
   * Returns a test for each case, of whether it has got the verdict that {@link Fails} gives it.
   */
  Stream<DynamicTest> verdicts(Class<?> cases) {
    return methodsOf(cases).map(method -> dynamicTest(method.getName(), () -> check(method)));
  }

  Child assertVerdicts(Class<?> cases) {
    methodsOf(cases).forEach(this::check);
    return this;
  }

  private Stream<Method> methodsOf(Class<?> cases) {
    List<Method> methods =
        Stream.of(cases.getDeclaredMethods())
            .filter(method -> method.isAnnotationPresent(Test.class))
            .toList();
    assertThat(failures.keySet())
        .as("%s\n%s", failures, output)
        .containsExactlyInAnyOrderElementsOf(methods.stream().map(Method::getName).toList());
    return methods.stream();
  }

  private void check(Method method) {
    Fails fails = method.getAnnotation(Fails.class);
    assertThat(failures.get(method.getName()))
        .as(method.getName())
        .matches(fails == null ? "" : "(?s).*" + fails.value() + ".*");
  }

  public static void main(String[] arguments) {
    Optional.ofNullable(System.getProperty("preload")).ifPresent(System::loadLibrary);
    TestExecutionListener printer =
        new TestExecutionListener() {
          @Override
          public void executionFinished(TestIdentifier node, TestExecutionResult result) {
            if (node.isTest() || result.getThrowable().isPresent()) {
              String name =
                  node.getSource().orElse(null) instanceof MethodSource method
                      ? method.getMethodName()
                      : node.getDisplayName();
              String message =
                  result
                      .getThrowable()
                      .map(thrown -> thrown + Arrays.toString(thrown.getSuppressed()))
                      .orElse("");
              System.out.println(RESULT + name + "\t" + message.replace('\n', '\f'));
            }
          }
        };
    LauncherFactory.create()
        .execute(
            LauncherDiscoveryRequestBuilder.request()
                .selectors(
                    Stream.of(arguments[0].split(","))
                        .map(DiscoverySelectors::selectClass)
                        .toList())
                .configurationParameter(
                    "junit.jupiter.testmethod.order.default",
                    MethodOrderer.MethodName.class.getName())
                .build(),
            printer);
    System.exit(0);
  }
}

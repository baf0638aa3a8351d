package dev.tinyheap.adapter;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.adapter.common.PlatformEngines;
import dev.tinyheap.adapter.junit4.JUnit3Adapter;
import dev.tinyheap.adapter.junit4.JUnit4Adapter;
import dev.tinyheap.adapter.jupiter.JupiterAdapter;
import dev.tinyheap.adapter.testng.TestNgAdapter;
import dev.tinyheap.agent.Agent;
import dev.tinyheap.agent.NativeLibraries;
import dev.tinyheap.core.config.CommandRun;
import dev.tinyheap.core.config.ParameterNames;
import dev.tinyheap.core.config.Parameters;
import dev.tinyheap.core.finding.HeapFailure;
import dev.tinyheap.core.test.TinyHeapSearch;
import java.lang.reflect.AnnotatedElement;
import java.util.Arrays;
import java.util.Collection;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;

/** The list of frameworks. No class of an adapter is loaded before its framework has been seen. */
public final class Adapters {
  private static final String JUNIT_3 = "junit.framework.TestResult";
  private static final String JUNIT_4 = "org.junit.runner.notification.RunNotifier";
  private static final String TESTNG = "org.testng.TestNG";
  private static final String JUPITER = "org.junit.jupiter.engine.JupiterTestEngine";

  private static final Set<String> INSTALLED = new HashSet<>();

  private Adapters() {}

  /**
   * Is called by the agent as a framework, or JUnit's launcher, starts.
   *
   * @param copied whether the agent has loaded TinyHeap once more, below the framework's loader
   */
  public static void frameworkStarts(Class<?> framework, boolean copied) {
    if (isOnlyListing()) {
      return;
    }
    Parameters parameters = Parameters.ofJvm();
    boolean isLauncher = framework.getName().endsWith("LauncherFactory");
    try {
      if (isLauncher && copied) {
        PlatformEngines.showServicesToLauncher();
      }
      if (isLauncher && parameters.asksForWholeSuite() && has(JUPITER)) {
        JupiterAdapter.checkVersion(); // A launcher before 1.8 would not ask us again.
      }
      if (!isLauncher && !parameters.isRerun()) {
        install(framework.getName());
        parameters
            .text("tinyheap.nativeLibraries")
            .filter(unused -> parameters.enabled())
            .ifPresent(Adapters::watchLibraries);
      }
    } catch (IllegalStateException | HeapFailure failure) {
      // A second copy cannot be installed, and that is no reason to stop the JVM of a build tool.
      cannotWatch(failure, parameters.enabled() && parameters.asksForWholeSuite() && !copied);
    }
  }

  /** The command fails by itself, unless the module is excluded, and so lets the tests run. */
  private static void cannotWatch(Throwable failure, boolean stop) {
    if (!CommandRun.tell(CommandRun.Note.UNWATCHED, String.valueOf(failure.getMessage())) && stop) {
      throw new HeapFailure(failure.getMessage(), failure.getCause());
    }
    System.err.println("TinyHeap: tests will NOT be watched. " + failure.getMessage());
  }

  /**
   * Installs the adapter for JUnit 4 if {@code @TinyHeap} is being read where neither the agent's
   * flag nor JUnit's launcher would.
   *
   * @throws HeapFailure if that cannot be done, so that the annotation is never ignored
   */
  public static void annotationIsRead() {
    List<String> stack =
        StackWalker.getInstance()
            .walk(frames -> frames.map(StackWalker.StackFrame::getClassName).toList());
    if (!stack.contains("sun.reflect.annotation.AnnotationType")
        || stack.stream()
            .anyMatch(
                type ->
                    type.startsWith("org.junit.platform.")
                        || type.startsWith("org.testng.")
                        || type.startsWith("dev.tinyheap.core."))
        || !has(JUNIT_4)
        || Agent.isInstalled()
        || isOnlyListing()) {
      return;
    }
    try {
      // Within a class initializer no allocation is a test's, so the agent could not test itself.
      CompletableFuture.runAsync(
              () -> install(JUNIT_4), task -> new Thread(task, "tinyheap-install").start())
          .join();
    } catch (CompletionException failed) {
      throw new HeapFailure(requireNonNull(failed.getCause()).getMessage(), failed.getCause());
    }
  }

  /** Is called from JUnit's launcher for each engine, once it is known that tests are watched. */
  public static void engineStarts(String id) {
    try {
      switch (id) {
        case "junit-jupiter" -> install(JUPITER);
        case "junit-vintage" -> install(JUNIT_4);
        case "testng" -> install(TESTNG);
        default -> {}
      }
    } catch (IllegalStateException | HeapFailure failure) {
      cannotWatch(failure, true);
    }
  }

  /**
   * Is called before any test's class can load a library. The first watched test reports a failure.
   */
  public static void watchLibraries(String patterns) {
    try {
      NativeLibraries.watch(
          isOnlyListing()
              ? List.of()
              : new Parameters(name -> Optional.of(patterns)).nativeLibraries());
    } catch (IllegalStateException cannotWatch) {
      // Settings will ask again.
    }
  }

  /** Is called from JUnit's launcher as a test starts that will not be watched. */
  public static void passedOver(String why) {
    CommandRun.tell(CommandRun.Note.PASSED_OVER, why);
  }

  /** Is called from JUnit's launcher with a class or a method. */
  public static boolean isAnnotated(AnnotatedElement element) {
    return TinyHeapSearch.on(element) != null
        || Arrays.stream(element.getAnnotations())
            .anyMatch(
                other ->
                    other
                        .annotationType()
                        .getName()
                        .equals("dev.tinyheap.junit.FailEachAllocation"));
  }

  /** Is called from JUnit's launcher, and returns a warning for each parameter that is in vain. */
  public static List<String> slips(Collection<String> names, boolean wholeSuite) {
    return ParameterNames.slipsAmong(names, wholeSuite);
  }

  /** Is called from JUnit's launcher, and returns the names of all parameters. */
  public static List<String> names() {
    return ParameterNames.all();
  }

  private static synchronized void install(String framework) {
    if (INSTALLED.contains(framework) || isOnlyListing()) {
      return;
    }
    switch (framework) {
      case JUPITER -> JupiterAdapter.install();
      case JUNIT_3 -> JUnit3Adapter.install();
      case JUNIT_4 -> {
        install(JUNIT_3);
        JUnit4Adapter.install();
      }
      case TESTNG -> TestNgAdapter.install();
      default -> throw new IllegalArgumentException(framework);
    }
    INSTALLED.add(framework);
  }

  /** To share tests out among forks, Surefire starts a launcher in Maven's own JVM. */
  private static boolean isOnlyListing() {
    return StackWalker.getInstance()
        .walk(
            frames ->
                frames.anyMatch(
                    frame ->
                        frame.getMethodName().equals("getSuites")
                            && frame.getClassName().startsWith("org.apache.maven.surefire.")));
  }

  private static boolean has(String type) {
    return Adapters.class.getClassLoader().getResource(type.replace('.', '/') + ".class") != null;
  }
}

package dev.tinyheap.launcher;

import java.util.AbstractMap;
import java.util.Map;
import java.util.Objects;
import java.util.ServiceLoader;
import org.jspecify.annotations.Nullable;
import org.junit.platform.commons.JUnitException;
import org.junit.platform.engine.TestEngine;
import org.junit.platform.engine.TestExecutionResult;
import org.junit.platform.engine.discovery.DiscoverySelectors;
import org.junit.platform.launcher.LauncherSession;
import org.junit.platform.launcher.TestExecutionListener;
import org.junit.platform.launcher.TestIdentifier;
import org.junit.platform.launcher.TestPlan;
import org.junit.platform.launcher.core.LauncherConfig;
import org.junit.platform.launcher.core.LauncherDiscoveryRequestBuilder;
import org.junit.platform.launcher.core.LauncherFactory;

/**
 * Runs single tests of Jupiter again, unseen by the build and its listeners. The extension calls
 * its public methods by reflection.
 */
public final class NestedLauncher {
  /** A worker has no other session, so what the project's session listeners start is missing. */
  static final boolean IN_WORKER = System.getProperty("tinyheap.sweep.run") != null;

  private static final Map<String, String> QUIET =
      Map.of(
          "junit.jupiter.execution.parallel.enabled", "false",
          "junit.platform.output.capture.stdout", "false",
          "junit.platform.output.capture.stderr", "false",
          "junit.platform.stacktrace.pruning.enabled", "false");

  private final LauncherSession session;
  private final ClassLoader testsLoader =
      Objects.requireNonNullElse(
          Thread.currentThread().getContextClassLoader(), ClassLoader.getSystemClassLoader());
  private final ClassLoader jupitersLoader = new ExtensionListCache(testsLoader);

  private @Nullable TestPlan prepared;
  private String preparedId = "";

  public NestedLauncher() {
    TestEngine jupiter =
        ServiceLoader.load(TestEngine.class).stream()
            .map(ServiceLoader.Provider::get)
            .filter(engine -> engine.getId().equals("junit-jupiter"))
            .findFirst()
            .orElseThrow();
    session =
        LauncherFactory.openSession(
            LauncherConfig.builder()
                .enableTestEngineAutoRegistration(false)
                .enableLauncherSessionListenerAutoRegistration(IN_WORKER)
                .enableLauncherDiscoveryListenerAutoRegistration(false)
                .enablePostDiscoveryFilterAutoRegistration(false)
                .enableTestExecutionListenerAutoRegistration(false)
                .addTestEngines(jupiter)
                .build());
  }

  /** Returns whether the test ran, and the first failure. */
  public Map.Entry<Boolean, @Nullable Throwable> run(
      String uniqueId, Map<String, String> parameters) {
    Outcome outcome = new Outcome(uniqueId);
    Thread thread = Thread.currentThread();
    ClassLoader before = thread.getContextClassLoader();
    thread.setContextClassLoader(jupitersLoader);
    try {
      TestPlan plan = uniqueId.equals(preparedId) ? prepared : null;
      prepared = null; // A plan can be executed only once.
      session.getLauncher().execute(plan != null ? plan : discover(uniqueId, parameters), outcome);
    } catch (JUnitException notFound) {
      outcome.note(notFound);
    } finally {
      thread.setContextClassLoader(before);
    }
    return new AbstractMap.SimpleEntry<Boolean, @Nullable Throwable>(outcome.ran, outcome.failure);
  }

  /** Finds a test ahead of its next run. */
  public void prepare(String uniqueId, Map<String, String> parameters) {
    Thread thread = Thread.currentThread();
    ClassLoader before = thread.getContextClassLoader();
    thread.setContextClassLoader(jupitersLoader);
    try {
      prepared = discover(uniqueId, parameters);
      preparedId = uniqueId;
    } catch (RuntimeException | LinkageError notFound) {
      prepared = null; // The run will meet it again, and tell.
    } finally {
      thread.setContextClassLoader(before);
    }
  }

  private TestPlan discover(String uniqueId, Map<String, String> parameters) {
    return session
        .getLauncher()
        .discover(
            LauncherDiscoveryRequestBuilder.request()
                .selectors(DiscoverySelectors.selectUniqueId(uniqueId))
                .enableImplicitConfigurationParameters(false)
                .configurationParameters(parameters)
                .configurationParameters(QUIET)
                .build());
  }

  public void close() {
    session.close();
  }

  private final class Outcome implements TestExecutionListener {
    private final String uniqueId;
    private boolean ran;
    private @Nullable Throwable failure;

    Outcome(String uniqueId) {
      this.uniqueId = uniqueId;
    }

    @Override
    public void executionStarted(TestIdentifier node) {
      if (node.getParentId().isEmpty()) {
        Thread.currentThread().setContextClassLoader(testsLoader);
      }
      ran |= node.getUniqueId().equals(uniqueId);
    }

    @Override
    public void executionFinished(TestIdentifier node, TestExecutionResult result) {
      result.getThrowable().ifPresent(this::note);
      // A class whose set-up fails has been found, though its test never starts.
      ran |= result.getThrowable().isPresent() && node.getParentId().isPresent();
    }

    void note(Throwable thrown) {
      if (failure == null) {
        failure = thrown;
      }
    }
  }
}

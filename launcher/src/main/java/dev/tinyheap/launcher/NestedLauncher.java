package dev.tinyheap.launcher;

import java.util.AbstractMap;
import java.util.Map;
import java.util.ServiceLoader;
import org.jspecify.annotations.Nullable;
import org.junit.platform.commons.JUnitException;
import org.junit.platform.engine.TestEngine;
import org.junit.platform.engine.TestExecutionResult;
import org.junit.platform.engine.discovery.DiscoverySelectors;
import org.junit.platform.launcher.Launcher;
import org.junit.platform.launcher.LauncherDiscoveryRequest;
import org.junit.platform.launcher.LauncherSession;
import org.junit.platform.launcher.TestExecutionListener;
import org.junit.platform.launcher.TestIdentifier;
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

  private final Launcher launcher;
  private final Runnable closer;

  public NestedLauncher() {
    TestEngine jupiter =
        ServiceLoader.load(TestEngine.class).stream()
            .map(ServiceLoader.Provider::get)
            .filter(engine -> engine.getId().equals("junit-jupiter"))
            .findFirst()
            .orElseThrow();
    LauncherConfig.Builder config =
        LauncherConfig.builder()
            .enableTestEngineAutoRegistration(false)
            .enableTestExecutionListenerAutoRegistration(false)
            .addTestEngines(jupiter);
    if (SuiteListener.HAS_SESSIONS) {
      LauncherSession session =
          LauncherFactory.openSession(
              config
                  .enableLauncherSessionListenerAutoRegistration(IN_WORKER)
                  .enableLauncherDiscoveryListenerAutoRegistration(false)
                  .enablePostDiscoveryFilterAutoRegistration(false)
                  .build());
      launcher = session.getLauncher();
      closer = session::close;
    } else {
      launcher = LauncherFactory.create(config.build());
      closer = () -> {};
    }
  }

  /** Returns whether the test ran, and the first failure. */
  public Map.Entry<Boolean, @Nullable Throwable> run(
      String uniqueId, Map<String, String> parameters) {
    Outcome outcome = new Outcome(uniqueId);

    try {
      launcher.execute(request(uniqueId, parameters), outcome);
    } catch (JUnitException notFound) {
      outcome.note(notFound);
    }
    return new AbstractMap.SimpleEntry<Boolean, @Nullable Throwable>(outcome.ran, outcome.failure);
  }

  private static LauncherDiscoveryRequest request(String uniqueId, Map<String, String> parameters) {
    LauncherDiscoveryRequestBuilder request =
        LauncherDiscoveryRequestBuilder.request()
            .selectors(DiscoverySelectors.selectUniqueId(uniqueId))
            .configurationParameters(parameters)
            .configurationParameters(QUIET);
    return (SuiteListener.HAS_SESSIONS
            ? request.enableImplicitConfigurationParameters(false)
            : request)
        .build();
  }

  public void close() {
    closer.run();
  }

  private static final class Outcome implements TestExecutionListener {
    private final String uniqueId;
    private boolean ran;
    private @Nullable Throwable failure;

    Outcome(String uniqueId) {
      this.uniqueId = uniqueId;
    }

    @Override
    public void executionStarted(TestIdentifier node) {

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

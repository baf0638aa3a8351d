package dev.tinyheap.suite;

import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.ServiceLoader;
import java.util.function.BiConsumer;
import org.junit.platform.engine.ConfigurationParameters;
import org.junit.platform.engine.TestEngine;
import org.junit.platform.engine.discovery.DiscoverySelectors;
import org.junit.platform.launcher.Launcher;
import org.junit.platform.launcher.TestExecutionListener;
import org.junit.platform.launcher.TestIdentifier;
import org.junit.platform.launcher.core.LauncherConfig;
import org.junit.platform.launcher.core.LauncherDiscoveryRequestBuilder;
import org.junit.platform.launcher.core.LauncherFactory;

/** Runs single tests of Jupiter again, unseen by the build and its listeners. */
final class NestedLauncher implements BiConsumer<String, Map<String, String>> {
  private final Map<String, String> inherited = new HashMap<>();
  private final Launcher launcher;
  private final ClassLoader testsLoader =
      Objects.requireNonNullElse(
          Thread.currentThread().getContextClassLoader(), ClassLoader.getSystemClassLoader());
  private final ClassLoader jupitersLoader = new ExtensionListCache(testsLoader);

  NestedLauncher(ConfigurationParameters parameters) {
    for (String key : parameters.keySet()) {
      parameters
          .get(key)
          .filter(value -> !key.isBlank())
          .ifPresent(value -> inherited.put(key, value));
    }
    TestEngine jupiter =
        ServiceLoader.load(TestEngine.class).stream()
            .map(ServiceLoader.Provider::get)
            .filter(engine -> engine.getId().equals("junit-jupiter"))
            .findFirst()
            .orElseThrow();
    launcher =
        LauncherFactory.openSession(
                LauncherConfig.builder()
                    .enableTestEngineAutoRegistration(false)
                    .enableLauncherSessionListenerAutoRegistration(false)
                    .enableLauncherDiscoveryListenerAutoRegistration(false)
                    .enablePostDiscoveryFilterAutoRegistration(false)
                    .enableTestExecutionListenerAutoRegistration(false)
                    .addTestEngines(jupiter)
                    .addTestExecutionListeners(
                        new TestExecutionListener() {
                          @Override
                          public void executionStarted(TestIdentifier node) {
                            if (node.getParentId().isEmpty()) {
                              Thread.currentThread().setContextClassLoader(testsLoader);
                            }
                          }
                        })
                    .build())
            .getLauncher();
  }

  @Override
  public void accept(String uniqueId, Map<String, String> overrides) {
    Thread.currentThread().setContextClassLoader(jupitersLoader);
    launcher.execute(
        LauncherDiscoveryRequestBuilder.request()
            .selectors(DiscoverySelectors.selectUniqueId(uniqueId))
            .enableImplicitConfigurationParameters(false)
            .configurationParameters(inherited)
            .configurationParameters(overrides)
            .build());
  }
}

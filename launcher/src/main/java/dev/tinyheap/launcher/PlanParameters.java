package dev.tinyheap.launcher;

import java.io.IOException;
import java.io.InputStream;
import java.util.HashSet;
import java.util.Properties;
import java.util.Set;
import org.junit.platform.engine.ConfigurationParameters;
import org.junit.platform.launcher.TestPlan;
import org.junit.platform.launcher.core.LauncherDiscoveryRequestBuilder;

/**
 * Gets at the configuration parameters under any launcher. Build tools bring old ones of their own.
 */
final class PlanParameters {
  private PlanParameters() {}

  /**
   * Before 1.8 a plan has none. A new request has those from system properties and from JUnit's
   * file.
   */
  static ConfigurationParameters of(TestPlan plan) {
    try {
      return plan.getConfigurationParameters();
    } catch (NoSuchMethodError before18) {
      return LauncherDiscoveryRequestBuilder.request().build().getConfigurationParameters();
    }
  }

  /** Before 1.9 they cannot be listed, so the likely names are tried. */
  static Set<String> namesIn(ConfigurationParameters parameters) {
    try {
      return parameters.keySet();
    } catch (NoSuchMethodError | AbstractMethodError before19) {
      Properties file = new Properties();
      try (InputStream in = Session.class.getResourceAsStream("/junit-platform.properties")) {
        if (in != null) {
          file.load(in);
        }
      } catch (IOException unreadable) { // The launcher has said so.
      }
      Set<String> names = new HashSet<>(file.stringPropertyNames());
      names.addAll(System.getProperties().stringPropertyNames());
      Extension.names().stream()
          .filter(name -> parameters.get(name).isPresent())
          .forEach(names::add);
      return names;
    }
  }
}

package dev.tinyheap.junit;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.platform.engine.TestExecutionResult;
import org.junit.platform.engine.discovery.DiscoverySelectors;
import org.junit.platform.launcher.TestExecutionListener;
import org.junit.platform.launcher.TestIdentifier;
import org.junit.platform.launcher.core.LauncherDiscoveryRequestBuilder;
import org.junit.platform.launcher.core.LauncherFactory;

/**
 * Runs case classes as a build does: through a launcher with its listeners.
 *
 * @param results of the tests and of the containers that did not succeed, by name, as they ended
 * @param console what went to standard error
 */
record Launch(Map<String, TestExecutionResult> results, String console, Path reports) {
  static Launch of(Path reports, Class<?> cases, String... parameters) {
    return of(reports, List.of(cases), parameters);
  }

  static Launch of(Path reports, List<Class<?>> cases, String... parameters) {
    var request =
        LauncherDiscoveryRequestBuilder.request()
            .selectors(cases.stream().map(DiscoverySelectors::selectClass).toList())
            .configurationParameter(
                "junit.jupiter.testmethod.order.default", MethodOrderer.MethodName.class.getName())
            .configurationParameter("tinyheap.report.dir", reports.toString());
    for (String parameter : parameters) {
      int equals = parameter.indexOf('=');
      request.configurationParameter(
          parameter.substring(0, equals), parameter.substring(equals + 1));
    }
    Map<String, TestExecutionResult> results = Collections.synchronizedMap(new LinkedHashMap<>());
    TestExecutionListener listener =
        new TestExecutionListener() {
          @Override
          public void executionFinished(TestIdentifier node, TestExecutionResult result) {
            if (node.isTest() || result.getThrowable().isPresent()) {
              results.put(node.getDisplayName(), result);
            }
          }
        };
    PrintStream before = System.err;
    ByteArrayOutputStream console = new ByteArrayOutputStream();
    System.setErr(new PrintStream(console, true, StandardCharsets.UTF_8));
    try {
      LauncherFactory.create().execute(request.build(), listener);
    } finally {
      System.setErr(before);
    }
    return new Launch(results, console.toString(StandardCharsets.UTF_8), reports);
  }

  List<String> named(TestExecutionResult.Status status) {
    return results.keySet().stream()
        .filter(name -> results.get(name).getStatus() == status)
        .toList();
  }

  List<String> failed() {
    return named(TestExecutionResult.Status.FAILED);
  }

  String message(String name) {
    assertThat(results).containsKey(name);
    return results.get(name).getThrowable().orElseThrow().getMessage();
  }

  JsonNode summary() throws IOException {
    return summaryIn(reports);
  }

  static JsonNode summaryIn(Path reports) throws IOException {
    return new ObjectMapper().readTree(reports.resolve("summary.json").toFile());
  }
}

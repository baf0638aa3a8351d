package dev.tinyheap.adapter.testng;

import dev.tinyheap.agent.weave.Call;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.testng.TestNG;
import org.testng.annotations.DataProvider;
import org.testng.annotations.Test;

/** A real test class that fails once for each finding, since TestNG cannot be told of a test. */
public final class TinyHeapSweep {
  private static volatile Map<String, Throwable> findings = Map.of();

  /** Runs this class as one more suite, with the run's listeners, and adds it to the results. */
  static void report(TestNG testng, Call runOfSuites, Map<String, Throwable> failures) {
    findings = failures;
    testng.setXmlSuites(new ArrayList<>(List.of(TestNgRerunner.suiteOf(TinyHeapSweep.class))));
    List<Object> suites = new ArrayList<>();
    if (runOfSuites.result() instanceof List<?> earlier) {
      suites.addAll(earlier);
    }
    suites.addAll(testng.runSuitesLocally());
    runOfSuites.answer(suites);
  }

  @DataProvider
  public Object[] names() {
    return findings.keySet().toArray();
  }

  @SuppressWarnings("DoNotCallSuggester") // Only TestNG calls it.
  @Test(dataProvider = "names")
  public void finding(String name) throws Throwable {
    throw findings.getOrDefault(name, new AssertionError(name));
  }
}

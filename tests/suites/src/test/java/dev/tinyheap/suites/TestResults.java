package dev.tinyheap.suites;

import java.io.IOException;
import java.io.ObjectOutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Collection;

/** What the child JVMs of all frameworks share. */
final class TestResults {
  static final String FILE = "results.ser";

  private TestResults() {}

  static Class<?>[] load(String[] names) throws ClassNotFoundException {
    Class<?>[] classes = new Class<?>[names.length];
    for (int i = 0; i < names.length; i++) {
      classes[i] = Class.forName(names[i], false, TestResults.class.getClassLoader());
    }
    return classes;
  }

  static void saveAndExit(Collection<TestResult> verdicts) throws IOException {
    try (var out = new ObjectOutputStream(Files.newOutputStream(Path.of(FILE)))) {
      out.writeObject(verdicts.toArray(TestResult[]::new));
      out.writeObject(ProcessHandle.current().info().totalCpuDuration().orElseThrow());
    }
    System.exit(0); // A suite may leave threads running.
  }

  static String describe(Throwable failure) {
    StringBuilder text = new StringBuilder(failure.toString());
    for (Throwable suppressed : failure.getSuppressed()) {
      text.append("\nSuppressed: ").append(suppressed);
    }
    if (failure.getCause() != null) {
      text.append("\nCaused by: ").append(failure.getCause());
    }
    return text.toString();
  }
}

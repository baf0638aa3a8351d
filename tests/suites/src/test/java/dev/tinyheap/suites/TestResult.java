package dev.tinyheap.suites;

import java.io.Serializable;

/**
 * How a test ended, or a container that did not succeed.
 *
 * @param id JUnit's unique id, by which two runs can be compared
 * @param name the class and the method, as in {@code com.example.CodecTest.encodes()}
 * @param message the failure with its causes and what is attached to it, or the reason to skip
 */
record TestResult(String id, String name, Status status, String message) implements Serializable {
  enum Status {
    SUCCESSFUL,
    FAILED,
    ABORTED,
    SKIPPED
  }
}

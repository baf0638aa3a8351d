package dev.tinyheap.core.finding;

import dev.tinyheap.agent.code.CodeRoles;

/**
 * Which test something was found in.
 *
 * @param id tells it from all others in its run
 * @param display the names of its classes and its own
 * @param method its class and method, which last from run to run
 */
public record TestName(
    String id, String display, Class<?> testClass, String method, Advice advice, CodeRoles roles) {
  /** Names one of several runs of this test. */
  public TestName run(String name) {
    return new TestName(id + "/" + name, display + " > " + name, testClass, method, advice, roles);
  }
}

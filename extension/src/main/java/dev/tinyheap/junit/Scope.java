package dev.tinyheap.junit;

/** How long a heap lives. */
public enum Scope {
  /** From the construction of the test instance to the end of the test. */
  TEST,
  /** From {@code @BeforeAll} to {@code @AfterAll}. Leaks are checked at the end. */
  CLASS
}

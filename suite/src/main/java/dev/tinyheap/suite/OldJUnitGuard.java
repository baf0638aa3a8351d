package dev.tinyheap.suite;

import org.junit.platform.commons.JUnitException;
import org.junit.platform.engine.FilterResult;
import org.junit.platform.engine.TestDescriptor;
import org.junit.platform.launcher.PostDiscoveryFilter;

/**
 * Filters nothing. It stops a Jupiter before 5.12 with a clear message, which would otherwise die
 * reading {@code @TinyHeap} before any extension has a say.
 */
public final class OldJUnitGuard implements PostDiscoveryFilter {
  private static final boolean IS_OLD = isOld();

  @Override
  public FilterResult apply(TestDescriptor test) {
    if (IS_OLD && Slips.isAnnotated(test.getSource().orElse(null))) {
      throw new JUnitException(
          "TinyHeap needs JUnit Jupiter 5.12 or newer. Raise the version of junit-jupiter, or of junit-bom.");
    }
    return FilterResult.included(null);
  }

  private static boolean isOld() {
    return has("Resources") && !has("ResourceLocksProvider");
  }

  private static boolean has(String type) {
    try {
      Class.forName("org.junit.jupiter.api.parallel." + type);
      return true;
    } catch (ClassNotFoundException e) {
      return false;
    }
  }
}

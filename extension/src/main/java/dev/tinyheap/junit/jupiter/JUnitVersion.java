package dev.tinyheap.junit.jupiter;


import dev.tinyheap.junit.finding.HeapFailure;
import java.util.Objects;
import org.junit.jupiter.api.Test;

/** Refuses a JUnit that lacks what the extension needs. */
final class JUnitVersion {
  private static final boolean IS_NEW_ENOUGH =
      has("org.junit.jupiter.api.parallel.ResourceLocksProvider");

  private JUnitVersion() {}

  static void check() {
    if (!IS_NEW_ENOUGH) {
      throw new HeapFailure(
          "TinyHeap needs JUnit Jupiter 5.12 or newer, but these tests run on "
              + Objects.requireNonNullElse(
                  Test.class.getPackage().getImplementationVersion(), "an older one")
              + ". Raise the version of junit-jupiter, or of junit-bom.");
    }
  }

  private static boolean has(String type) {
    try {
      Class.forName(type, false, Test.class.getClassLoader());
      return true;
    } catch (ClassNotFoundException e) {
      return false;
    }
  }
}

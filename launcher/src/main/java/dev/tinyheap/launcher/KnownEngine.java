package dev.tinyheap.launcher;

import org.jspecify.annotations.Nullable;

/** The engines whose tests TinyHeap can watch. */
enum KnownEngine {
  JUPITER(
      "junit-jupiter",
      "org.junit.jupiter.engine.JupiterTestEngine",
      "org.junit.jupiter.api.Test",
      "org.junit.jupiter:junit-jupiter-engine"),
  VINTAGE(
      "junit-vintage",
      "org.junit.vintage.engine.VintageTestEngine",
      "org.junit.Test",
      "org.junit.vintage:junit-vintage-engine"),
  TESTNG(
      "testng",
      "org.junit.support.testng.engine.TestNGTestEngine",
      "org.testng.annotations.Test",
      "org.junit.support:testng-engine");

  final String id;
  final String testAnnotation;
  final String artifact;
  private final String type;

  KnownEngine(String id, String type, String testAnnotation, String artifact) {
    this.id = id;
    this.type = type;
    this.testAnnotation = testAnnotation;
    this.artifact = artifact;
  }

  /** Returns the engine that runs a test, also within a suite. */
  static @Nullable KnownEngine of(String uniqueId) {
    for (KnownEngine engine : values()) {
      if (uniqueId.contains("[engine:" + engine.id + "]")) {
        return engine;
      }
    }
    return null;
  }

  boolean isPresent() {
    return has(type);
  }

  static boolean has(String type) {
    try {
      Class.forName(type, false, KnownEngine.class.getClassLoader());
      return true;
    } catch (ClassNotFoundException | LinkageError absent) {
      return false;
    }
  }
}

package dev.tinyheap.launcher;

import org.junit.platform.engine.FilterResult;
import org.junit.platform.engine.TestDescriptor;
import org.junit.platform.launcher.PostDiscoveryFilter;

/**
 * Filters nothing. It switches an adapter on when it meets {@code @TinyHeap} on a test whose engine
 * would ignore that or, as Jupiter does before 5.12, die reading it.
 */
public final class AnnotationScan implements PostDiscoveryFilter {
  private static final boolean IS_JUPITER_OLD =
      !KnownEngine.has("org.junit.jupiter.api.parallel.ResourceLocksProvider");

  private static final boolean HAS_SESSIONS =
      KnownEngine.has("org.junit.platform.launcher.LauncherSession");

  @Override
  public FilterResult apply(TestDescriptor test) {
    KnownEngine engine = KnownEngine.of(test.getUniqueId().toString());
    if (engine != null
        && (engine != KnownEngine.JUPITER || IS_JUPITER_OLD)
        && (isAnnotated(test) || isAskedOfOldLauncher())) {
      Extension.watch(engine);
    }
    return FilterResult.included(null);
  }

  /** A launcher before 1.8 has no other listener that could refuse the flag. */
  private static boolean isAskedOfOldLauncher() {
    return !HAS_SESSIONS
        && (Boolean.getBoolean("tinyheap.suite") || Boolean.getBoolean("tinyheap.sweep"));
  }

  private static boolean isAnnotated(TestDescriptor test) {
    return Extension.isAnnotated(test.getSource().orElse(null))
        || test.getParent().filter(AnnotationScan::isAnnotated).isPresent();
  }
}

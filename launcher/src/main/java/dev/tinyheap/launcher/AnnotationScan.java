package dev.tinyheap.launcher;

import static java.util.Objects.requireNonNull;

import org.jspecify.annotations.Nullable;
import org.junit.platform.engine.FilterResult;
import org.junit.platform.engine.TestDescriptor;
import org.junit.platform.launcher.PostDiscoveryFilter;
import org.junit.platform.launcher.TestIdentifier;
import org.junit.platform.launcher.TestPlan;

/**
 * Filters nothing. It switches an adapter on when it meets {@code @TinyHeap} on a test whose engine
 * would ignore that or, as Jupiter does before 5.12, die reading it.
 */
public final class AnnotationScan implements PostDiscoveryFilter {
  private static final boolean IS_JUPITER_OLD =
      !KnownEngine.has("org.junit.jupiter.api.parallel.ResourceLocksProvider");

  @Override
  public FilterResult apply(TestDescriptor test) {
    KnownEngine engine = KnownEngine.of(test.getUniqueId().toString());
    if (needsAdapter(engine) && (isAnnotated(test) || isAskedOfOldLauncher())) {
      Extension.watch(requireNonNull(engine));
    }
    return FilterResult.included(null);
  }

  /** Does the same for a launcher before 1.7, which loads no filters. */
  static void scan(TestPlan plan) {
    for (TestIdentifier root : plan.getRoots()) {
      KnownEngine engine = KnownEngine.of(root.getUniqueId());
      if (needsAdapter(engine)
          && plan.getDescendants(root).stream()
              .anyMatch(test -> Extension.isAnnotated(test.getSource().orElse(null)))) {
        Extension.watch(requireNonNull(engine));
      }
    }
  }

  private static boolean needsAdapter(@Nullable KnownEngine engine) {
    return engine != null && (engine != KnownEngine.JUPITER || IS_JUPITER_OLD);
  }

  /** A launcher before 1.8 has no other listener that could refuse the flag. */
  private static boolean isAskedOfOldLauncher() {
    return !SuiteListener.HAS_SESSIONS
        && (Boolean.getBoolean("tinyheap.suite") || Boolean.getBoolean("tinyheap.sweep"));
  }

  private static boolean isAnnotated(TestDescriptor test) {
    return Extension.isAnnotated(test.getSource().orElse(null))
        || test.getParent().filter(AnnotationScan::isAnnotated).isPresent();
  }
}

package dev.tinyheap.adapter.jupiter;

import dev.tinyheap.core.config.Exclusions;
import dev.tinyheap.core.config.Parameters;
import dev.tinyheap.core.forks.LauncherSession;
import dev.tinyheap.core.test.SuiteRun;
import java.lang.reflect.Method;
import org.junit.jupiter.api.extension.ExtensionContext;

/** Finds what all contexts of one execution share. */
final class Contexts {
  private static final ExtensionContext.Namespace NAMESPACE =
      ExtensionContext.Namespace.create(Contexts.class);

  private Contexts() {}

  /** For a test that is excluded, they say that TinyHeap is off. */
  static Parameters parameters(ExtensionContext context) {
    return isExcluded(context)
        ? ofRoot(context).with("tinyheap.enabled", "false")
        : ofRoot(context);
  }

  static boolean isExcluded(ExtensionContext context) {
    return ofRoot(context).text(Exclusions.NAME).isPresent()
        && context.getTestClass().isPresent()
        && run(context)
            .excludes(
                context.getRequiredTestClass(),
                context.getTestMethod().map(Method::getName).orElse(""));
  }

  private static Parameters ofRoot(ExtensionContext context) {
    return new Parameters(context.getRoot()::getConfigurationParameter);
  }

  static SuiteRun run(ExtensionContext context) {
    ExtensionContext.Store store = context.getRoot().getStore(NAMESPACE);
    SuiteRun run = store.get(SuiteRun.class, SuiteRun.class);
    return run != null
        ? run
        : store.getOrComputeIfAbsent(SuiteRun.class, unused -> join(context), SuiteRun.class);
  }

  /** Returns the context of the top-level class. */
  static ExtensionContext outermost(ExtensionContext context) {
    ExtensionContext outermost = context;
    while (outermost.getParent().flatMap(ExtensionContext::getParent).isPresent()) {
      outermost = outermost.getParent().orElseThrow();
    }
    return outermost;
  }

  private static SuiteRun join(ExtensionContext context) {
    ExtensionContext outermost = outermost(context);
    Parameters parameters = ofRoot(context);
    return LauncherSession.running(outermost.getUniqueId())
        .map(session -> SuiteRun.of(session, parameters, outermost.getRequiredTestClass()))
        .orElseGet(() -> new SuiteRun(parameters));
  }
}

package dev.tinyheap.adapter.jupiter;

import dev.tinyheap.core.config.Parameters;
import dev.tinyheap.core.forks.LauncherSession;
import dev.tinyheap.core.test.SuiteRun;
import org.junit.jupiter.api.extension.ExtensionContext;

/** Finds what all contexts of one execution share. */
final class Contexts {
  private static final ExtensionContext.Namespace NAMESPACE =
      ExtensionContext.Namespace.create(Contexts.class);

  private Contexts() {}

  static Parameters parameters(ExtensionContext context) {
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
    Parameters parameters = parameters(context);
    return LauncherSession.running(outermost.getUniqueId())
        .map(session -> SuiteRun.of(session, parameters, outermost.getRequiredTestClass()))
        .orElseGet(() -> new SuiteRun(parameters));
  }
}

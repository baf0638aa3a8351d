package dev.tinyheap.adapter.jupiter;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.adapter.common.HookSet;
import dev.tinyheap.adapter.common.Members;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.agent.weave.Call;
import dev.tinyheap.core.config.Parameters;
import java.util.Optional;

/**
 * Registers the extension for a whole suite. Jupiter's own way, auto-detection, can be filtered or
 * turned off by a project, and before 5.12 cannot be turned on for one extension alone.
 */
public final class JupiterAdapter {
  private static boolean installed;

  private JupiterAdapter() {}

  /** Throws if Jupiter is too old. */
  public static void checkVersion() {
    OldJupiter.checkVersion();
  }

  public static synchronized void install() {
    if (installed) {
      return;
    }
    checkVersion();
    HookSet hooks =
        new HookSet("JUnit Jupiter")
            .after(
                "org.junit.jupiter.engine.extension.MutableExtensionRegistry",
                "createRegistryWithDefaultExtensions(",
                JupiterAdapter::register);
    OldJupiter.addHooks(hooks);
    hooks.install();
    installed = true;
  }

  private static void register(Call call) {
    Object configuration = requireNonNull(call.argument(0));
    Parameters parameters =
        new Parameters(
            name ->
                ((Optional<?>) Members.call(configuration, "getRawConfigurationParameter", name))
                    .map(String.class::cast));
    // What a watched test launches inherits the JVM's flags, but is part of that test.
    boolean isTestsOwn = WatchScope.current() != null && Parameters.SYSTEM.asksForWholeSuite();
    if (parameters.isRerun() || (parameters.asksForWholeSuite() && !isTestsOwn)) {
      Members.call(requireNonNull(call.result()), "registerExtension", SuiteSweepExtension.class);
      Members.call(requireNonNull(call.result()), "registerExtension", HeapExtension.class);
    }
  }
}

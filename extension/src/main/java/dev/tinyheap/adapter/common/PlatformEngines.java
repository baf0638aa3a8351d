package dev.tinyheap.adapter.common;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.core.config.Parameters;
import dev.tinyheap.core.forks.LauncherSession;
import java.util.Optional;

/** Joins a framework that an engine of the JUnit Platform runs to the launcher's session. */
public final class PlatformEngines {
  private PlatformEngines() {}

  /** Hooks an engine. The launcher holds an engine's end back until its method has returned. */
  public static void follow(HookSet hooks, String engineClass) {
    hooks.around(
        engineClass,
        "execute(Lorg/junit/platform/engine/ExecutionRequest;)",
        call -> {
          Object request = requireNonNull(call.argument(0));
          Object engine = Members.call(request, "getRootTestDescriptor");
          Object listener = Members.call(request, "getEngineExecutionListener");
          Object given = Members.call(request, "getConfigurationParameters");
          Parameters parameters =
              new Parameters(
                  name -> ((Optional<?>) Members.call(given, "get", name)).map(String.class::cast));
          Optional<LauncherSession> session =
              LauncherSession.running(Members.call(engine, "getUniqueId").toString());
          return Execution.enter(
              () -> new Execution(parameters, () -> session.orElseGet(JvmSession::get)),
              failures ->
                  LauncherSession.reportFailures(
                      listener,
                      engine,
                      failures,
                      session.map(LauncherSession::isNested).orElse(true)));
        });
  }

  /** Has a launcher look for its listeners in TinyHeap's loader, which lies below its own. */
  public static void showServicesToLauncher() {
    new HookSet("JUnit")
        .around(
            "org.junit.platform.launcher.core.ServiceLoaderRegistry",
            "load(",
            call -> {
              Thread thread = Thread.currentThread();
              ClassLoader before = thread.getContextClassLoader();
              thread.setContextClassLoader(PlatformEngines.class.getClassLoader());
              return () -> thread.setContextClassLoader(before);
            })
        .install();
  }
}

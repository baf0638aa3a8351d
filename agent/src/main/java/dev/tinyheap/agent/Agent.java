package dev.tinyheap.agent;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.files.FileGuard;
import dev.tinyheap.agent.files.NativeCode;
import dev.tinyheap.agent.observe.CodeObserver;
import dev.tinyheap.agent.probe.Probes;
import dev.tinyheap.agent.spi.Installation;
import dev.tinyheap.agent.watch.PoolRouter;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.agent.weave.Transformer;
import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.stack.RepeatedStacks;
import java.lang.instrument.UnmodifiableClassException;
import java.lang.reflect.Field;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Installs the hooks, once for the life of the JVM. */
public final class Agent {
  private static final AllocationKind DECLARED =
      new AllocationKind(Api.POOL, AllocationKind.Backing.STAND_IN, AllocationKind.LeakRule.ALWAYS);

  private static volatile @Nullable Installation installation;
  private static @Nullable CodeObserver observer;
  private static @Nullable Probes probes;
  private static @Nullable FileGuard files;
  private static @Nullable NativeCode nativeCode;
  private static boolean followsTasks;
  private static @Nullable IllegalStateException failure;

  private Agent() {}

  /**
   * Makes sure that the hooks are in and work.
   *
   * @throws IllegalStateException saying what to do, if they cannot be made to
   */
  @SuppressWarnings("StaticAssignmentOfThrowable") // An install cannot be tried twice.
  public static synchronized void install() {
    if (failure == null
        && (installation == null || (!followsTasks && ThreadHooks.onJUnitWorker()))) {
      boolean interrupted = Thread.interrupted();
      try {
        installWhatIsMissing();
      } catch (IllegalStateException e) {
        failure = e;
      } catch (ReflectiveOperationException
          | UnmodifiableClassException
          | RuntimeException
          | LinkageError
          | AssertionError e) {
        failure = new IllegalStateException(Installer.unsupported("allocations", e.toString()), e);
      } finally {
        if (interrupted) {
          Thread.currentThread().interrupt();
        }
      }
    }
    if (failure != null) {
      throw new IllegalStateException(failure.getMessage(), failure.getCause());
    }
  }

  public static boolean isInstalled() {
    return installation != null;
  }

  /** Tells whether the JVM was started with the agent, so that it need not attach itself. */
  public static boolean isOnCommandLine() {
    return Attach.fromCommandLine() != null;
  }

  /** Says which pool libraries were met in a form that their adapter does not understand. */
  public static List<String> adapterProblems() {
    return requireNonNull(installation).transformer().problems();
  }

  /** Lets a module reflect on a class of a test framework that is on the module path. */
  public static void openPackage(Class<?> type, Module to) {
    Attach.instrumentation()
        .redefineModule(
            type.getModule(),
            Set.of(),
            Map.of(),
            Map.of(type.getPackageName(), Set.of(to)),
            Set.of(),
            Map.of());
  }

  /** Returns what takes further hooks. The agent must be installed. */
  public static Transformer transformer() {
    return requireNonNull(installation).transformer();
  }

  /** Puts an action of a resource off until JUnit has closed all the others in its store. */
  public static void afterStoreCloses(Runnable action) {
    RunnerHooks.afterStoreCloses(action);
  }

  /** Returns the JVM's one observer of code. The agent must be installed. */
  public static synchronized CodeObserver observer() {
    if (observer == null) {
      observer =
          new CodeObserver(Attach.instrumentation(), requireNonNull(installation).internals());
    }
    return observer;
  }

  /** Returns the JVM's one set of probes. The agent must be installed. */
  public static synchronized Probes probes() {
    probes = probes != null ? probes : new Probes(Attach.instrumentation(), observer());
    return probes;
  }

  /** Returns the JVM's one guard of files. The agent must be installed. */
  public static synchronized FileGuard files() {
    try {
      files =
          files != null
              ? files
              : new FileGuard(transformer(), requireNonNull(installation).internals());
      return files;
    } catch (ReflectiveOperationException | UnmodifiableClassException e) {
      throw new IllegalStateException(Installer.unsupported("files", e.toString()), e);
    }
  }

  /** Does {@link NativeCode#mayHaveRun}. The agent must be installed. */
  public static synchronized boolean mayHaveRunNativeCode() {
    try {
      nativeCode =
          nativeCode != null
              ? nativeCode
              : new NativeCode(
                  Attach.instrumentation(),
                  transformer(),
                  requireNonNull(installation).internals());
      return nativeCode.mayHaveRun();
    } catch (ReflectiveOperationException | UnmodifiableClassException unknownJdk) {
      return true;
    }
  }

  /** Calls a pool that declares its allocations, and accounts for the handle that it returns. */
  public static <T> T allocateFromPool(long bytes, Supplier<T> acquire) {
    PoolRouter.enter(DECLARED, bytes);
    T handle = null;
    try {
      handle = acquire.get();
      return handle;
    } finally {
      PoolRouter.leave(handle, same -> same);
    }
  }

  public static void releaseToPool(Object handle) {
    PoolRouter.release(handle);
  }

  private static void installWhatIsMissing()
      throws ReflectiveOperationException, UnmodifiableClassException {
    Installation done =
        installation != null ? installation : Installer.install(Attach.instrumentation());
    if (installation == null) {
      RepeatedStacks.useReader(() -> backtraceReader(done));
    }
    installation = done;
    if (ThreadHooks.onJUnitWorker()) {
      followsTasks = true;
      List<Hook> hooks = ThreadHooks.taskHooks();
      done.transformer().add(hooks);
      String misfit = done.transformer().misfitAmong(hooks);
      if (misfit != null) {
        throw new IllegalStateException(Installer.unsupported("parallel tests", misfit));
      }
    }
  }

  private static Function<Throwable, @Nullable Object> backtraceReader(Installation done) {
    try {
      Field backtrace = Throwable.class.getDeclaredField("backtrace");
      return thrown -> done.internals().read(backtrace, thrown);
    } catch (NoSuchFieldException otherJvm) {
      return thrown -> null;
    }
  }
}

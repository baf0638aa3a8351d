package dev.tinyheap.agent;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.source.Sources;
import dev.tinyheap.agent.spi.Installation;
import dev.tinyheap.agent.spi.SelfTest;
import dev.tinyheap.agent.spi.Source;
import dev.tinyheap.agent.watch.AccessGuard;
import dev.tinyheap.agent.watch.Attribution;
import dev.tinyheap.agent.watch.PoolRouter;
import dev.tinyheap.agent.watch.Router;
import dev.tinyheap.agent.watch.ThreadRegistry;
import dev.tinyheap.agent.weave.ClassCopies;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.agent.weave.Internals;
import dev.tinyheap.agent.weave.Transformer;
import dev.tinyheap.agent.weave.Weaver;
import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.stack.FrameRules;
import java.lang.instrument.Instrumentation;
import java.lang.instrument.UnmodifiableClassException;
import java.lang.invoke.MethodHandles;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Installs the hooks, once for the life of the JVM. */
public final class Agent {
  private static final AllocationKind DECLARED =
      new AllocationKind(Api.POOL, AllocationKind.Backing.STAND_IN, AllocationKind.LeakRule.ALWAYS);

  private static volatile @Nullable Transformer transformer;
  private static @Nullable IllegalStateException failure;

  private Agent() {}

  /**
   * Makes sure that the hooks are in and work.
   *
   * @throws IllegalStateException saying what to do, if they cannot be made to
   */
  @SuppressWarnings("StaticAssignmentOfThrowable") // An install cannot be tried twice.
  public static synchronized void install() {
    if (failure == null && transformer == null) {
      boolean interrupted = Thread.interrupted();
      try {
        installInto(Attach.instrumentation());
      } catch (IllegalStateException e) {
        failure = e;
      } catch (ReflectiveOperationException
          | UnmodifiableClassException
          | RuntimeException
          | LinkageError
          | AssertionError e) {
        failure = unsupported(e.toString());
        failure.initCause(e);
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

  /** Says which pool libraries were met in a form that their adapter does not understand. */
  public static List<String> adapterProblems() {
    return requireNonNull(transformer).problems();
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

  private static IllegalStateException unsupported(String what) {
    return new IllegalStateException(
        "TinyHeap cannot watch allocations on "
            + System.getProperty("java.vm.name")
            + " "
            + Runtime.version()
            + ": "
            + what
            + ". Run the tests on JDK 17 or 25, or upgrade TinyHeap. To run them unwatched, set the JUnit configuration parameter tinyheap.enabled=false.");
  }

  private static void installInto(Instrumentation instrumentation)
      throws ReflectiveOperationException, UnmodifiableClassException {
    if (Class.forName(Object.class.getModule(), Weaver.BRIDGE.replace('/', '.')) != null) {
      throw new IllegalStateException(
          "Another class loader has already installed TinyHeap in this JVM. Fork a JVM for the tests,"
              + " or load tinyheap-agent through a class loader that all of them share.");
    }
    FrameRules.use(new KnownFrames());
    Internals internals = Internals.open(instrumentation);
    internals.defineInJavaNio(ClassCopies.bridge());
    // Loading these classes from inside a hook could free memory, and so enter the hook again.
    Router.allocate(0);
    Router.free(0);
    AccessGuard.check(1, 1, 0);
    byte[] bridgeEnd = ClassCopies.bridgeEnd(Agent.class.getPackageName() + ".BridgeEnd");
    Class<?> end = MethodHandles.lookup().defineHiddenClass(bridgeEnd, true).lookupClass();
    ThreadRegistry.connect((ThreadRegistry.Switches) end.getDeclaredConstructor().newInstance());
    Attribution.useCounter(internals::classInitializations);

    Installation installation = new Installation(internals, new Transformer(instrumentation));
    transformer = installation.transformer();
    List<Source> sources = new ArrayList<>(Sources.all());
    sources.add(new ThreadHooks());
    List<Hook> hooks = new ArrayList<>();
    for (Source source : sources) {
      hooks.addAll(source.hooks(installation));
    }
    installation.transformer().add(hooks);
    List<String> misfits = installation.transformer().jdkProblems();
    if (!misfits.isEmpty()) {
      throw unsupported(String.join("; ", misfits));
    }
    Optional<String> silent = SelfTest.run(sources, internals);
    if (silent.isPresent()) {
      throw unsupported(silent.get());
    }
  }
}

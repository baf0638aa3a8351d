package dev.tinyheap.agent;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.source.AccessHooks;
import dev.tinyheap.agent.source.AllocationHooks;
import dev.tinyheap.agent.source.ArrowSource;
import dev.tinyheap.agent.source.NettySource;
import dev.tinyheap.agent.source.SelfTest;
import dev.tinyheap.agent.watch.AccessGuard;
import dev.tinyheap.agent.watch.Router;
import dev.tinyheap.agent.weave.ClassCopies;
import dev.tinyheap.agent.weave.Internals;
import dev.tinyheap.agent.weave.Transformer;
import dev.tinyheap.agent.weave.Weaver;
import java.lang.instrument.Instrumentation;
import java.lang.instrument.UnmodifiableClassException;
import java.lang.invoke.MethodHandles;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Installs the hooks, once for the life of the JVM. */
public final class Agent {
  private static volatile @Nullable Installed installed;
  private static @Nullable IllegalStateException failure;

  /** What the rest of the agent needs from an install. */
  public record Installed(Switches switches, Internals internals, Transformer transformer) {}

  /** Turns the hooks' work on and off. */
  public interface Switches {
    void set(boolean watching, boolean checking);
  }

  private Agent() {}

  /**
   * Makes sure that the hooks are in and work.
   *
   * @throws IllegalStateException saying what to do, if they cannot be made to
   */
  @SuppressWarnings("StaticAssignmentOfThrowable") // An install cannot be tried twice.
  public static synchronized void install() {
    if (failure == null && installed == null) {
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
    return installed().transformer.problems();
  }

  public static Installed installed() {
    return requireNonNull(installed);
  }

  public static IllegalStateException unsupported(String what) {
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
    Internals internals = Internals.open(instrumentation);
    internals.defineInJavaNio(ClassCopies.bridge());
    // Loading these classes from inside a hook could free memory, and so enter the hook again.
    Router.allocate(0);
    Router.free(0);
    AccessGuard.check(1, 1, 0);
    Class<?> hooks =
        MethodHandles.lookup().defineHiddenClass(ClassCopies.bridgeEnd(), true).lookupClass();
    Switches switches = (Switches) hooks.getDeclaredConstructor().newInstance();

    Transformer transformer =
        new Transformer(
            List.of(
                AllocationHooks.hooks(),
                AccessHooks.hooks(),
                NettySource.hooks(),
                ArrowSource.hooks()));
    installed = new Installed(switches, internals, transformer);
    transformer.install(instrumentation);
    SelfTest.run();
  }
}

package dev.tinyheap.agent;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.natives.LibraryLoads;
import dev.tinyheap.agent.source.Sources;
import dev.tinyheap.agent.spi.FirstUse;
import dev.tinyheap.agent.spi.Installation;
import dev.tinyheap.agent.spi.SelfTest;
import dev.tinyheap.agent.spi.Source;
import dev.tinyheap.agent.spi.Unsupported;
import dev.tinyheap.agent.watch.AccessGuard;
import dev.tinyheap.agent.watch.Attribution;
import dev.tinyheap.agent.watch.ExternalMemory;
import dev.tinyheap.agent.watch.Hooks;
import dev.tinyheap.agent.watch.Router;
import dev.tinyheap.agent.watch.ThreadRegistry;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.agent.weave.ClassCopies;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.agent.weave.Internals;
import dev.tinyheap.agent.weave.Signal;
import dev.tinyheap.agent.weave.Transformer;
import dev.tinyheap.agent.weave.Weaver;
import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.heap.stack.FrameRules;
import java.lang.instrument.Instrumentation;
import java.lang.instrument.UnmodifiableClassException;
import java.lang.invoke.MethodHandles;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;

/** Puts the bridge and the hooks in, and proves that they work. */
final class Installer {
  private Installer() {}

  static Installation install(Instrumentation instrumentation)
      throws ReflectiveOperationException, UnmodifiableClassException {
    Installation installation =
        new Installation(connectBridge(instrumentation), new Transformer(instrumentation));
    Map<Source, List<Hook>> testedNow = new LinkedHashMap<>();
    List<Hook> all = new ArrayList<>();
    List<Source> sources = new ArrayList<>(Sources.all());
    sources.add(new ThreadHooks());
    sources.add(new LibraryLoads());
    for (Source source : sources) {
      if (!source.awaitedPackages().isEmpty()) {
        installation.transformer().await(new Library(source, installation));
        continue;
      }
      List<Hook> hooks = source.hooks(installation);
      all.addAll(hooks);
      if (source.isTestedAtFirstUse()) {
        Signal used = new FirstUse(source, hooks, installation);
        for (Hook entrance : source.entrances()) {
          all.add(entrance.signalOnEntry(used));
        }
      } else {
        testedNow.put(source, hooks);
      }
    }
    installation.transformer().add(all);
    for (Source source : testedNow.keySet()) {
      List<Hook> hooks = requireNonNull(testedNow.get(source));
      if (!isAnyOnJdk(hooks)) {
        continue;
      }
      SelfTest.Result result = SelfTest.run(source, installation.internals());
      String problem =
          result.problem() != null
              ? result.problem()
              : installation.transformer().misfitAmong(hooks);
      if (problem != null && !(result.confined() && fenceOff(source, problem, installation))) {
        throw new IllegalStateException(unsupported("allocations", problem));
      }
    }
    ExternalMemory.onBegin(new Beginning(sources, installation));
    LibraryLoads.findEarlierOnes(installation);
    return installation;
  }

  private record Beginning(List<Source> sources, Installation installation)
      implements Consumer<WatchScope> {
    @Override
    public void accept(WatchScope scope) {
      for (Source source : sources) {
        source.begin(scope, installation);
      }
    }
  }

  private static final class Library implements Transformer.Awaited {
    private final Source source;
    private final Installation installation;
    private final String[] packages;

    Library(Source source, Installation installation) {
      this.source = source;
      this.installation = installation;
      this.packages = source.awaitedPackages().toArray(new String[0]);
    }

    @Override
    public boolean isMetIn(String className) {
      for (String part : packages) {
        if (className.contains(part)) {
          return true;
        }
      }
      return false;
    }

    @Override
    public List<Hook> hooks() {
      return source.hooks(installation);
    }
  }

  private static boolean isAnyOnJdk(List<Hook> hooks) {
    for (Hook hook : hooks) {
      if (hook.isOnJdk()) {
        return true;
      }
    }
    return false;
  }

  static String unsupported(String what, String why) {
    return Unsupported.onThisJdk(what, why);
  }

  /** Makes each test that uses a broken source fail. Returns false if even that does not work. */
  private static boolean fenceOff(Source source, String problem, Installation installation)
      throws UnmodifiableClassException {
    Signal used =
        Signal.of(
            unused -> {
              if (!AllocationStack.capture().isCalledByJdk()) {
                Unsupported.jdkSource(problem);
              }
            });
    List<Hook> fences = source.entrances().stream().map(hook -> hook.signalOnEntry(used)).toList();
    if (fences.isEmpty()) {
      return false;
    }
    installation.transformer().add(fences);
    return SelfTest.run(source, installation.internals()).warned();
  }

  private static Internals connectBridge(Instrumentation instrumentation)
      throws ReflectiveOperationException {
    if (Class.forName(Object.class.getModule(), Weaver.BRIDGE.replace('/', '.')) != null) {
      throw new IllegalStateException(
          "Another class loader has already installed TinyHeap in this JVM. Fork a JVM for the tests (with Maven, do not set forkCount=0),"
              + " or load tinyheap-agent through a class loader that all of them share.");
    }
    FrameRules.use(new KnownFrames());
    Internals internals = Internals.open(instrumentation);
    internals.defineInJavaNio(ClassCopies.bridge());
    // Loading these classes from inside a hook could free memory, and so enter the hook again.
    Router.allocate(0);
    Router.free(0);
    AccessGuard.check(Long.MAX_VALUE, 0, 0);
    byte[] bridgeEnd = ClassCopies.bridgeEnd(Installer.class.getPackageName() + ".BridgeEnd");
    Class<?> end = MethodHandles.lookup().defineHiddenClass(bridgeEnd, true).lookupClass();
    ThreadRegistry.connect((Hooks) end.getDeclaredConstructor().newInstance());
    Attribution.useCounter(internals::classInitializations);

    return internals;
  }
}

package dev.tinyheap.agent.source;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.malloc.Downcall;
import dev.tinyheap.agent.malloc.Foreign;
import dev.tinyheap.agent.malloc.Malloc;
import dev.tinyheap.agent.malloc.Request;
import dev.tinyheap.agent.spi.Installation;
import dev.tinyheap.agent.spi.SelfTest;
import dev.tinyheap.agent.spi.Source;
import dev.tinyheap.agent.spi.Unsupported;
import dev.tinyheap.agent.watch.ExternalMemory;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.agent.weave.Call;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.agent.weave.Interceptor;
import dev.tinyheap.heap.allocation.AllocationKind.LeakRule;
import dev.tinyheap.heap.stack.FrameKind;
import dev.tinyheap.heap.stack.FrameRules;
import java.lang.instrument.UnmodifiableClassException;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodType;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** The C allocator as {@code java.lang.foreign.Linker} calls it, from JDK 22 on. */
final class LinkerSource implements Source {
  private static final String LINKER = "jdk/internal/foreign/abi/AbstractLinker";
  private static final String METHOD = "downcallHandle";

  private @Nullable Handles handles;

  @Override
  public List<Hook> hooks(Installation installation) {
    if (!ArenaSource.PRESENT) {
      return List.of();
    }
    handles = new Handles(installation);
    return List.of(Hook.jdk(LINKER).on(METHOD, "(").whenLoaded().around(handles));
  }

  @Override
  public void begin(WatchScope scope, Installation installation) {
    if (handles != null) {
      handles.tellOfEarlyOnes(scope);
    }
  }

  @Override
  public void describeFrames(FrameRules rules) {
    rules.kind(
        FrameKind.CONDUIT, "java.lang.foreign.Linker", "jdk.internal.foreign.abi.AbstractLinker");
  }

  @Override
  public boolean isExternal() {
    return true;
  }

  @Override
  public List<Hook> entrances() {
    return ArenaSource.PRESENT
        ? List.of(
            Hook.jdk("java/lang/foreign/Linker").on("nativeLinker", "(").whenLoaded(),
            // For a linker from before the test.
            Hook.jdk(LINKER).on(METHOD, "(").whenLoaded().optional())
        : List.of();
  }

  @Override
  public void selfTest(SelfTest test) throws ReflectiveOperationException {
    Probe.run(test);
  }

  private static final class Probe {
    static void run(SelfTest test) throws ReflectiveOperationException {
      Foreign foreign = new Foreign(test.internals());
      foreign.free(foreign.malloc(1));
      test.expect("Linker.downcallHandle", test.hasSeenExternal(1, 1));
    }
  }

  /**
   * How many kinds of handle from before the hooks could be the allocator's, and whether one could
   * free.
   */
  private record Early(int kinds, boolean mayFree) {}

  private static final class Handles extends Interceptor implements UnaryOperator<Request> {
    private final Installation installation;
    private final AtomicReference<Early> early = new AtomicReference<>();
    private final AtomicBoolean told = new AtomicBoolean();
    private final AtomicBoolean followsArenas = new AtomicBoolean();
    private volatile @Nullable Foreign foreign;

    Handles(Installation installation) {
      this.installation = installation;
    }

    private Foreign foreign() throws ReflectiveOperationException {
      Foreign known = foreign;
      if (known == null) {
        known = new Foreign(installation.internals());
        foreign = known;
      }
      return known;
    }

    @Override
    protected void before(Call call) {
      early();
    }

    /** A handle for any other fixed function stays as it is, and as fast. */
    @Override
    protected void after(Call call) {
      if (call.result() instanceof MethodHandle handle) {
        try {
          List<Object> inputs = call.inputs();
          Object first = inputs.get(1);
          if (inputs.size() == 3) {
            call.answer(Downcall.intercept(foreign(), handle, first, this));
          } else if (foreign().isAllocator(foreign().number(first))) {
            call.answer(foreign().link(inputs.get(2), inputs.get(3)).bindTo(first));
          }
        } catch (ReflectiveOperationException | LinkageError e) {
          Unsupported.jdkSource("a Linker handle could not be hooked (" + e + ")");
        }
      }
    }

    @Override
    public Request apply(Request request) {
      if (ExternalMemory.watcher() != null && !followsArenas.getAndSet(true)) {
        Cleanups.follow(installation);
      }
      return early().mayFree
          ? request
              .leaks(LeakRule.NEVER)
              .unchecked(
                  "block(s) from the Linker's malloc not checked for leaks, because a handle made before the first watched test may free them unseen")
          : request;
    }

    void tellOfEarlyOnes(WatchScope scope) {
      if (!told.getAndSet(true) && installation.transformer().hasWoven(LINKER, METHOD)) {
        for (int i = early().kinds; i > 0; i--) {
          scope
              .omissions()
              .count(
                  "kind(s) of Linker handle that may call malloc or free went unwatched, having been made before the first watched test. Make them later, or set tinyheap.suite=true");
        }
      }
    }

    /** Looks at what the linker has made, just before the first handle that the hook sees. */
    private Early early() {
      if (early.get() == null) {
        int kinds = 0;
        boolean mayFree = false;
        try {
          for (Object request :
              ((Map<?, ?>)
                      requireNonNull(
                          installation.read(foreign().linker(), "DOWNCALL_CACHE", "cache")))
                  .keySet()) {
            String shape =
                shapeOf(foreign().typeOf(requireNonNull(installation.read(request, "descriptor"))));
            kinds += shape.matches("[PL]V|[PL][PL]|[PL]L[PL]|PLLI") ? 1 : 0;
            mayFree |= shape.matches("[PL]V|PLP|LLL");
          }
        } catch (ReflectiveOperationException | RuntimeException | LinkageError unknown) {
          kinds = 1;
          mayFree = true;
        }
        early.compareAndSet(null, new Early(kinds, mayFree));
      }
      return requireNonNull(early.get());
    }

    /** Gives a letter for each parameter, then the result: pointer, long, int, void or other. */
    private static String shapeOf(MethodType type) {
      StringBuilder shape = new StringBuilder();
      for (Class<?> part : type.parameterList()) {
        shape.append(letterOf(part));
      }
      return shape.append(letterOf(type.returnType())).toString();
    }

    private static char letterOf(Class<?> type) {
      return !type.isPrimitive()
          ? 'P'
          : type == long.class ? 'L' : type == int.class ? 'I' : type == void.class ? 'V' : '?';
    }
  }

  /** A block that is given to an arena, with a clean-up action, leaks only if that arena can. */
  private static final class Cleanups extends Interceptor {
    private final Installation installation;

    private Cleanups(Installation installation) {
      this.installation = installation;
    }

    static void follow(Installation installation) {
      Interceptor cleanups = new Cleanups(installation);
      List<Hook> hooks = new ArrayList<>();
      for (String start : List.of("(JL", "(L")) {
        hooks.add(
            Hook.jdk("jdk/internal/foreign/AbstractMemorySegmentImpl")
                .on("reinterpret", start)
                .around(cleanups));
      }
      try {
        installation.transformer().add(hooks);
      } catch (UnmodifiableClassException e) {
        Unsupported.jdkSource(e.toString());
      }
    }

    @Override
    protected void after(Call call) {
      List<Object> inputs = call.inputs();
      Object segment = call.result();
      if (segment != null && inputs.get(inputs.size() - 1) instanceof Consumer) {
        try {
          long address = installation.readLong(segment, "min");
          Object session = requireNonNull(installation.read(segment, "scope"));
          if (Malloc.heldThrough(address, session)
              && ArenaSource.leakRuleOf(session) == LeakRule.NEVER) {
            Malloc.setLeakRule(address, LeakRule.NEVER);
          }
        } catch (NoSuchFieldException e) {
          Unsupported.jdkSource("there is no field " + e.getMessage());
        }
      }
    }
  }
}

package dev.tinyheap.agent.source;

import dev.tinyheap.agent.spi.Installation;
import dev.tinyheap.agent.spi.SelfTest;
import dev.tinyheap.agent.spi.Source;
import dev.tinyheap.agent.watch.Announcement;
import dev.tinyheap.agent.watch.Router;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.agent.weave.Signal;
import dev.tinyheap.agent.weave.Weaver;
import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.allocation.AllocationKind.Backing;
import dev.tinyheap.heap.allocation.AllocationKind.LeakRule;
import dev.tinyheap.heap.stack.CallContext;
import dev.tinyheap.heap.stack.FrameKind;
import dev.tinyheap.heap.stack.FrameRules;
import java.lang.reflect.Method;
import java.util.List;
import net.bytebuddy.jar.asm.Label;
import net.bytebuddy.jar.asm.Opcodes;

/** The arenas of {@code java.lang.foreign}, from JDK 22 on. */
final class ArenaSource implements Source {
  static final boolean PRESENT = Runtime.version().feature() >= 22;
  private static final AllocationKind CONFINED = kind(Api.CONFINED_ARENA, LeakRule.ALWAYS);
  private static final AllocationKind SHARED = kind(Api.SHARED_ARENA, LeakRule.ALWAYS);
  private static final AllocationKind AUTO = kind(Api.AUTO_ARENA, LeakRule.NEVER);
  private static final AllocationKind GLOBAL = kind(Api.GLOBAL_ARENA, LeakRule.NEVER);

  /** Some JDKs turn a size of 0 into 1 before they allocate, so it is noted on entry. */
  private final ThreadLocal<Boolean> empty = new ThreadLocal<>();

  private final Signal begin =
      new Signal() {
        @Override
        public void receive(Object none, long size, long second, long third) {
          empty.set(size == 0);
        }
      };

  private final Signal announce =
      new Signal() {
        @Override
        public void receive(Object session, long bytes, long size, long alignment) {
          long exact = size <= 1 && Boolean.TRUE.equals(empty.get()) ? 0 : size;
          Announcement.current().expect(bytes, kindOf(session), exact).aligned(alignment);
        }
      };

  private final Signal end =
      new Signal() {
        @Override
        public void receive(Object none, long first, long second, long third) {
          Router.sealSegment();
        }
      };

  private static AllocationKind kind(Api api, LeakRule rule) {
    return new AllocationKind(api, Backing.OWNED_PADDED, rule);
  }

  /** Tells when something that an arena's session is to free is a leak. */
  static LeakRule leakRuleOf(Object session) {
    return kindOf(session).leakRule();
  }

  private static AllocationKind kindOf(Object session) {
    return switch (session.getClass().getName()) {
      case "jdk.internal.foreign.ConfinedSession" -> CONFINED;
      case "jdk.internal.foreign.ImplicitSession" -> AUTO;
      case "jdk.internal.foreign.GlobalSession" -> GLOBAL;
      default -> SHARED;
    };
  }

  @Override
  public List<Hook> hooks(Installation installation) {
    Signal reservation =
        new Signal() {
          @Override
          public void receive(Object none, long reserved, long second, long third) {
            if (reserved != 0) {
              Announcement.current().onFailure(installation.internals()::unreserve);
            }
          }
        };
    return PRESENT
        ? List.of(
            Hook.jdk("jdk/internal/foreign/SegmentFactories")
                .on(null, "(JJLjdk/internal/foreign/MemorySessionImpl;Z")
                .whenLoaded()
                .with(() -> new Announce(reservation)))
        : List.of(
            counting("NativeMemorySegmentImpl", "makeNativeSegment", "allocation(s) from an arena"),
            counting("abi/AbstractLinker", "downcallHandle", "Linker handle(s)"));
  }

  /**
   * Before JDK 22 the API is a preview, and differs in each release. The summary owns up to its
   * use.
   */
  private static Hook counting(String type, String method, String what) {
    return Hook.jdk("jdk/internal/foreign/" + type)
        .on(method, "(")
        .whenLoaded()
        .optional()
        .signalOnEntry(
            Signal.of(
                unused -> {
                  WatchScope scope = WatchScope.current();
                  if (scope != null) {
                    scope.omissions().count(what + " went unwatched. That needs JDK 22 or newer.");
                  }
                }));
  }

  @Override
  public void describeFrames(FrameRules rules) {
    rules.kind(
        FrameKind.CONDUIT,
        "java.lang.foreign.Arena",
        "java.lang.foreign.SegmentAllocator",
        "jdk.internal.foreign.ArenaImpl",
        "jdk.internal.foreign.SegmentFactories",
        // It allocates a returned struct from the arena that the user passed.
        "jdk.internal.foreign.abi.DowncallStub*");
    rules.kind(FrameKind.JDK_MEMORY, "jdk.internal.foreign.Segment*");
    rules.hide("jdk.internal.foreign.*");
    rules.context(CallContext.WORD_SCAN, "jdk.internal.foreign.StringSupport", "*trlen*");
    // An exception cannot cross the native frames below an upcall.
    rules.context(CallContext.EXITS_ON_THROW, "jdk.internal.foreign.abi.UpcallStub*", "*");
    rules.context(CallContext.EXITS_ON_THROW, "jdk.internal.foreign.abi.UpcallLinker", "invoke*");
    rules.context(CallContext.EXITS_ON_THROW, "jdk.internal.foreign.abi.fallback.*", "doUpcall");
  }

  @Override
  public void selfTest(SelfTest test) throws ReflectiveOperationException {
    Probe.run(test);
  }

  @Override
  public boolean isTestedAtFirstUse() {
    return true;
  }

  @Override
  public List<Hook> entrances() {
    return !PRESENT
        ? List.of()
        : List.of(
            Hook.jdk("java/lang/foreign/Arena")
                .on(null, "()Ljava/lang/foreign/Arena;")
                .whenLoaded(),
            // For an arena from before the test.
            Hook.jdk("jdk/internal/foreign/ArenaImpl").on(null, "(JJ)").whenLoaded().optional());
  }

  /** A JDK may serve some requests from a pool, so it tries small ones, and more than one. */
  private static final class Probe {
    static void run(SelfTest test) throws ReflectiveOperationException {
      Class<?> type = Class.forName("java.lang.foreign.Arena");
      Method allocate = type.getMethod("allocate", long.class, long.class);
      Method addressOf = Class.forName("java.lang.foreign.MemorySegment").getMethod("address");
      Object arena = type.getMethod("ofConfined").invoke(null);
      long address = 0;
      for (long alignment : new long[] {1, 8, 64}) {
        address = (long) addressOf.invoke(allocate.invoke(arena, 5L, alignment));
        test.expect(
            "Arena.allocate", test.holds(address, 5) && test.hasBlockFrom(Api.CONFINED_ARENA));
      }
      type.getMethod("close").invoke(arena);
      test.expect("Arena.close", !test.isLive(address));
    }
  }

  /** The factory's arguments are the size, the alignment, the session and "has reserved". */
  private final class Announce extends Weaver {
    private final Signal reservation;

    /** A JDK that catches the failure here gives back its reservation itself. */
    private boolean catches;

    Announce(Signal reservation) {
      this.reservation = reservation;
    }

    @Override
    public void visitTryCatchBlock(Label start, Label limit, Label handler, String type) {
      catches = true;
      super.visitTryCatchBlock(start, limit, handler, type);
    }

    @Override
    protected void onEntry() {
      mv.visitVarInsn(Opcodes.LLOAD, 0);
      send(begin, 1, -1);
    }

    @Override
    protected void beforeCall(String name) {
      if (name.startsWith("allocateMemory")) {
        mv.visitInsn(Opcodes.DUP2);
        mv.visitVarInsn(Opcodes.LLOAD, 0);
        mv.visitVarInsn(Opcodes.LLOAD, 2);
        send(announce, 3, 4);
        if (!catches) {
          mv.visitVarInsn(Opcodes.ILOAD, 5);
          mv.visitInsn(Opcodes.I2L);
          send(reservation, 1, -1);
        }
      }
    }

    @Override
    protected void beforeReturn() {
      send(end, 0, -1);
    }
  }
}

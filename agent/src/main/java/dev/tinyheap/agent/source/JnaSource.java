package dev.tinyheap.agent.source;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.malloc.Allocator;
import dev.tinyheap.agent.malloc.Malloc;
import dev.tinyheap.agent.malloc.NativeAccessWeaver;
import dev.tinyheap.agent.malloc.RealCall;
import dev.tinyheap.agent.malloc.Request;
import dev.tinyheap.agent.spi.Callers;
import dev.tinyheap.agent.spi.Installation;
import dev.tinyheap.agent.spi.PublicMethods;
import dev.tinyheap.agent.spi.Source;
import dev.tinyheap.agent.spi.Unsupported;
import dev.tinyheap.agent.util.WeakIdentityMap;
import dev.tinyheap.agent.watch.AccessGuard;
import dev.tinyheap.agent.watch.ExternalMemory;
import dev.tinyheap.agent.weave.Call;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.agent.weave.Interceptor;
import dev.tinyheap.agent.weave.Signal;
import dev.tinyheap.heap.allocation.AllocationKind.LeakRule;
import dev.tinyheap.heap.check.Access;
import dev.tinyheap.heap.stack.FrameRules;
import java.io.File;
import java.util.ArrayList;
import java.util.List;
import net.bytebuddy.jar.asm.Opcodes;
import org.jspecify.annotations.Nullable;

/** JNA's {@code Native.malloc}, its {@code Memory}, and the accesses of its pointers. */
final class JnaSource implements Source {
  private static final String JNA = "JNA";
  private static final String PACKAGE = "com/sun/jna/";

  @Override
  public List<String> awaitedPackages() {
    return List.of(PACKAGE);
  }

  @Override
  public List<Hook> hooks(Installation installation) {
    return Deferred.hooks(installation);
  }

  /** Apart, because verifying this code loads the classes that it names. */
  private static final class Deferred {
    static List<Hook> hooks(Installation installation) {
      Accesses accesses = new Accesses();
      List<Hook> hooks = new ArrayList<>();
      hooks.add(hook("Memory").on("malloc", "(J)J").around(new MemoryMalloc()));
      hooks.add(hook("Memory").on("free", "(J)V").around(new MemoryFree()));
      hooks.add(hook("Memory").on("<init>", "(J)V").around(new MemoryMade(installation, accesses)));
      hooks.add(hook("Pointer").with(() -> new PointerWeaver(accesses)));
      // Elsewhere the malloc that JNA can call by name may not be the one that it was linked with.
      if (File.separatorChar == '/' && "64".equals(System.getProperty("sun.arch.data.model"))) {
        hooks.add(hook("Native").on("malloc", "(J)J").insteadOfNative(new NativeMalloc()));
        hooks.add(hook("Native").on("free", "(J)V").insteadOfNative(new NativeFree()));
      }
      return hooks;
    }
  }

  private static Hook hook(String type) {
    return Unsupported.fenced(JNA, PACKAGE + type);
  }

  @Override
  public void describeFrames(FrameRules rules) {
    rules.allocator("com.sun.jna.*");
  }

  private static Class<?> sibling(Class<?> type, String name) {
    try {
      return Class.forName("com.sun.jna." + name, false, type.getClassLoader());
    } catch (ClassNotFoundException e) {
      throw new LinkageError(e.getMessage(), e);
    }
  }

  /** The two methods of {@code Native}, in the copy of JNA that a class belongs to. */
  private record Natives(Class<?> type) implements Allocator {
    @Override
    public long malloc(long bytes) {
      return (long) PublicMethods.value(sibling(type, "Native"), null, "malloc", bytes);
    }

    @Override
    public void free(long address) {
      PublicMethods.call(sibling(type, "Native"), null, "free", address);
    }
  }

  /** What those two methods did while they were native, which a hooked method cannot be. */
  private record Libc(Class<?> natives, Object mallocFunction, Object freeFunction)
      implements Allocator {
    static final ClassValue<Allocator> OF =
        new ClassValue<>() {
          @Override
          protected Allocator computeValue(Class<?> natives) {
            Class<?> function = sibling(natives, "Function");
            return new Libc(
                natives,
                PublicMethods.value(function, null, "getFunction", "c", "malloc"),
                PublicMethods.value(function, null, "getFunction", "c", "free"));
          }
        };

    @Override
    public long malloc(long bytes) {
      return (long) requireNonNull(invoke(mallocFunction, "invokeLong", bytes));
    }

    @Override
    public void free(long address) {
      invoke(freeFunction, "invokeVoid", address);
    }

    /**
     * JNA notes {@code errno} after each call, and the user may yet ask for that of an earlier one.
     */
    private @Nullable Object invoke(Object function, String how, long argument) {
      Object lastError = PublicMethods.value(natives, null, "getLastError");
      Object result =
          PublicMethods.call(function.getClass(), function, how, (Object) new Object[] {argument});
      PublicMethods.call(natives, null, "setLastError", lastError);
      return result;
    }
  }

  private static final class NativeMalloc extends Interceptor {
    @Override
    protected void before(Call call) {
      RealCall real = () -> Libc.OF.get(call.owner()).malloc(call.number(0));
      long address = new Request(call.number(0)).serve(real);
      call.answer(address == Malloc.AS_USUAL ? real.run() : address);
    }
  }

  private static final class NativeFree extends Interceptor {
    @Override
    protected void before(Call call) {
      Allocator libc = Libc.OF.get(call.owner());
      if (!Malloc.free(call.number(0), libc)) {
        libc.free(call.number(0));
      }
      call.answer(null);
    }
  }

  private static final class MemoryMalloc extends Interceptor {
    @Override
    protected void before(Call call) {
      List<StackWalker.StackFrame> inside =
          ExternalMemory.watcher() == null
              ? List.of()
              : Callers.withinLibraryOf(call.owner().getName());
      if (inside.size() < 2) {
        return;
      } // A subclass that calls this itself gets plain memory.
      // JNA makes its own for strings and structures, and before 5.12 none could be closed.
      boolean closeable = AutoCloseable.class.isAssignableFrom(call.owner());
      Request request =
          new Request(call.number(0))
              .guarded(1)
              .leaks(
                  closeable && inside.size() == 2
                      ? LeakRule.UNLESS_GC_IS_ALLOWED
                      : LeakRule.ONLY_IF_ALL_MUST_BE_FREED);
      long address =
          (closeable ? request.owned() : request)
              .serve(() -> new Natives(call.owner()).malloc(call.number(0)));
      if (address != Malloc.AS_USUAL) {
        call.answer(address);
      }
    }
  }

  private static final class MemoryFree extends Interceptor {
    @Override
    protected void before(Call call) {
      if (Malloc.freeAsOwner(call.number(0), new Natives(call.owner()))) {
        call.answer(null);
      }
    }
  }

  private static final class MemoryMade extends Interceptor {
    private final Installation installation;
    private final Accesses accesses;

    MemoryMade(Installation installation, Accesses accesses) {
      this.installation = installation;
      this.accesses = accesses;
    }

    @Override
    protected void after(Call call) {
      try {
        long address =
            ExternalMemory.watcher() == null ? 0 : installation.readLong(call.self(), "peer");
        if (Malloc.heldThrough(address, call.self())) {
          accesses.addresses.put(call.self(), address);
        }
      } catch (NoSuchFieldException e) {
        Unsupported.library(JNA, "there is no field " + e.getMessage());
      }
    }
  }

  /** Closing a {@code Memory} sets its address to 0. Its former one makes that a use after free. */
  private static final class Accesses extends Signal {
    final WeakIdentityMap<Object, Long> addresses = new WeakIdentityMap<>();

    @Override
    public void receive(Object pointer, long address, long bytes, long mode) {
      Long former = Access.isNull(address) ? addresses.get(pointer) : null;
      if (former != null) {
        AccessGuard.check(former + address, bytes, (int) mode);
      }
      AccessGuard.check(address, bytes, (int) mode);
    }
  }

  /** A pointer's methods take an offset from its address. */
  private static final class PointerWeaver extends NativeAccessWeaver {
    private final Signal accesses;

    PointerWeaver(Signal accesses) {
      this.accesses = accesses;
    }

    @Override
    protected void loadAddress(int argument) {
      mv.visitVarInsn(Opcodes.ALOAD, 0);
      mv.visitFieldInsn(Opcodes.GETFIELD, method().owner(), "peer", "J");
      load(argument);
      mv.visitInsn(Opcodes.LADD);
    }

    @Override
    protected void check(int mode) {
      mv.visitLdcInsn((long) mode);
      send(accesses, 3, 0);
    }
  }
}

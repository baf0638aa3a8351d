package dev.tinyheap.agent.source;

import dev.tinyheap.agent.spi.Callers;
import dev.tinyheap.agent.spi.Installation;
import dev.tinyheap.agent.spi.SelfTest;
import dev.tinyheap.agent.spi.Source;
import dev.tinyheap.agent.spi.Unsupported;
import dev.tinyheap.agent.watch.ExternalBlock;
import dev.tinyheap.agent.watch.ExternalMemory;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.agent.weave.Signal;
import dev.tinyheap.agent.weave.Weaver;
import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.allocation.AllocationKind.Backing;
import dev.tinyheap.heap.allocation.AllocationKind.LeakRule;
import dev.tinyheap.heap.stack.FrameKind;
import dev.tinyheap.heap.stack.FrameRules;
import java.io.InputStream;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Supplier;
import java.util.zip.Deflater;
import java.util.zip.Inflater;
import net.bytebuddy.jar.asm.Opcodes;

/** The native state of an {@code Inflater} or a {@code Deflater}, whose size zlib does not tell. */
final class ZlibSource implements Source {
  private static final String ZIP = "java/util/zip/";

  /**
   * Their constructors do I/O, and drop their zlib stream if that fails. No caller could end it.
   */
  private static final List<String> MAY_DROP =
      List.of(ZIP + "GZIPInputStream", ZIP + "GZIPOutputStream", "java/util/jar/JarInputStream");

  @Override
  public List<Hook> hooks(Installation installation) {
    Streams streams = new Streams(installation);
    List<Hook> hooks = new ArrayList<>();
    for (String type : List.of("Inflater", "Deflater")) {
      hooks.add(Hook.jdk(ZIP + type + "$" + type + "ZStreamRef").whenLoaded().with(streams));
    }
    for (String type : MAY_DROP) {
      hooks.add(Hook.jdk(type).on("<init>", "(").whenLoaded().signalOnEntry(streams));
    }
    return hooks;
  }

  @Override
  public void describeFrames(FrameRules rules) {
    rules.kind(
        FrameKind.CONDUIT,
        "java.util.zip.Inflater*",
        "java.util.zip.Deflater*",
        "java.util.zip.GZIP*",
        "java.util.zip.ZipInputStream",
        "java.util.zip.ZipOutputStream",
        "java.util.jar.JarInputStream",
        "java.util.jar.JarOutputStream");
  }

  @Override
  public boolean isExternal() {
    return true;
  }

  @Override
  public List<Hook> entrances() {
    return List.of(
        Hook.jdk(ZIP + "Inflater").on("<init>", "(Z)").whenLoaded(),
        Hook.jdk(ZIP + "Deflater").on("<init>", "(IZ)").whenLoaded());
  }

  @Override
  public void selfTest(SelfTest test) {
    Probe.run(test);
  }

  private static final class Probe {
    static void run(SelfTest test) {
      new Inflater().end();
      test.expect("Inflater", test.hasSeenExternal(1, 1));
      new Deflater().end();
      test.expect("Deflater", test.hasSeenExternal(2, 2));
    }
  }

  /** One class for all events, since each further one would add to the install time. */
  private static final class Streams extends Signal implements Supplier<Weaver>, Runnable {
    static final long CONSTRUCTED = 0;
    static final long OPENED = 1;
    static final long ENDED = 2;

    private final Installation installation;
    private final Map<Long, ExternalBlock> byAddress = new ConcurrentHashMap<>();

    Streams(Installation installation) {
      this.installation = installation;
      ExternalMemory.onEnd(this);
    }

    @Override
    public void receive(Object object, long address, long event, long third) {
      if (event == OPENED) {
        opened(object, address);
      } else if (event == ENDED) {
        ExternalBlock block = byAddress.remove(address);
        if (block != null) {
          block.free();
        }
      } else if (event == CONSTRUCTED && !byAddress.isEmpty()) {
        constructed(object);
      }
    }

    /**
     * An injected failure leaves the constructor as a real one does, and the stream to its cleaner.
     */
    private void opened(Object owner, long address) {
      Api api = owner instanceof Inflater ? Api.INFLATER : Api.DEFLATER;
      ExternalBlock block =
          ExternalMemory.allocate(
              new AllocationKind(api, Backing.EXTERNAL, LeakRule.UNLESS_GC_IS_ALLOWED), 0);
      if (block != null) {
        block.locate(0, owner);
        byAddress.put(address, block);
        for (StackWalker.StackFrame caller : Callers.within("java.util.zip.", "java.util.jar.")) {
          if (MAY_DROP.contains(caller.getClassName().replace('.', '/'))
              && installation.transformer().hasWoven(caller.getDeclaringClass(), "<init>")) {
            block.setLeakRule(LeakRule.NEVER);
          }
        }
      }
    }

    private void constructed(Object stream) {
      try {
        ExternalBlock block =
            byAddress.get(
                installation.readLong(
                    stream, stream instanceof InputStream ? "inf" : "def", "zsRef", "address"));
        if (block != null) {
          block.setLeakRule(LeakRule.UNLESS_GC_IS_ALLOWED);
        }
      } catch (NoSuchFieldException e) {
        Unsupported.jdkSource("there is no field " + e.getMessage());
      }
    }

    @Override
    public Weaver get() {
      return new Events(this);
    }

    @Override
    public void run() {
      byAddress.values().removeIf(ExternalBlock::isOver);
    }
  }

  /**
   * The JDK keeps a stream's address in an object that is made with its owner, and run to end it.
   */
  private static final class Events extends Weaver {
    private final Signal streams;

    Events(Signal streams) {
      this.streams = streams;
    }

    @Override
    protected void beforeCall(String name) {
      if (name.equals("end") && method().name().equals("run")) {
        mv.visitInsn(Opcodes.DUP2);
        sendWithAddress(Streams.ENDED, -1);
      }
    }

    @Override
    protected void beforeReturn() {
      if (method().name().equals("<init>") && method().descriptor().endsWith("flater;J)V")) {
        mv.visitVarInsn(Opcodes.LLOAD, 2);
        sendWithAddress(Streams.OPENED, 1);
      }
    }

    private void sendWithAddress(long event, int objectLocal) {
      mv.visitLdcInsn(event);
      send(streams, 2, objectLocal);
    }
  }
}

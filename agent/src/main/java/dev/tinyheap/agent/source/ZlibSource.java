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
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Supplier;
import java.util.zip.Deflater;
import java.util.zip.Inflater;
import java.util.zip.InflaterInputStream;
import java.util.zip.InflaterOutputStream;
import net.bytebuddy.jar.asm.Opcodes;
import org.jspecify.annotations.Nullable;

/** The native state of an {@code Inflater} or a {@code Deflater}, whose size zlib does not tell. */
final class ZlibSource implements Source {
  private static final String ZIP = "java/util/zip/";

  /** These make a zlib stream of their own, and may drop it if their constructor fails. */
  private static final List<String> DROP_IN_CONSTRUCTOR =
      List.of(
          ZIP + "GZIPInputStream",
          ZIP + "GZIPOutputStream",
          ZIP + "ZipInputStream",
          ZIP + "ZipOutputStream",
          ZIP + "DeflaterInputStream",
          ZIP + "DeflaterOutputStream",
          ZIP + "InflaterOutputStream",
          "java/util/jar/JarInputStream",
          "java/util/jar/JarOutputStream");

  /** These write as they close, and in some JDKs drop it if that fails. */
  private static final List<String> DROP_IN_CLOSE =
      List.of(ZIP + "DeflaterOutputStream", ZIP + "InflaterOutputStream");

  @Override
  public List<Hook> hooks(Installation installation) {
    Streams streams = new Streams(installation);
    List<Hook> hooks = new ArrayList<>();
    for (String type : List.of("Inflater", "Deflater")) {
      hooks.add(Hook.jdk(ZIP + type + "$" + type + "ZStreamRef").whenLoaded().with(streams));
    }
    for (String type : DROP_IN_CONSTRUCTOR) {
      hooks.add(Hook.jdk(type).on("<init>", "(").whenLoaded().with(streams));
    }
    for (String type : DROP_IN_CLOSE) {
      hooks.add(Hook.jdk(type).on("close", "()").whenLoaded().with(streams));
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

  /**
   * A zlib stream. One that is wrapped was made by a stream of the JDK, and a caller can end it
   * only from the end of that one's constructor until its first {@code close}.
   */
  private record Open(ExternalBlock block, boolean wrapped) {}

  /** One class for all events, since each further one would add to the install time. */
  private static final class Streams extends Signal implements Supplier<Weaver>, Runnable {
    static final long CONSTRUCTED = 0;
    static final long OPENED = 1;
    static final long ENDED = 2;
    static final long CLOSING = 3;

    private final Installation installation;
    private final Map<Long, Open> byAddress = new ConcurrentHashMap<>();

    Streams(Installation installation) {
      this.installation = installation;
      ExternalMemory.onEnd(this);
    }

    @Override
    public void receive(Object object, long address, long event, long third) {
      if (event == OPENED) {
        opened(object, address);
      } else if (event == ENDED) {
        Open open = byAddress.remove(address);
        if (open != null) {
          open.block.free();
        }
      } else if (!byAddress.isEmpty()) {
        Open open = openOf(object);
        if (open != null && open.wrapped && event == CLOSING) {
          open.block.setLeakRule(LeakRule.ONLY_IF_ALL_MUST_BE_FREED);
        } else if (open != null && open.wrapped && callersInJdk().size() == 1) {
          open.block.setLeakRule(LeakRule.UNLESS_GC_IS_ALLOWED);
        }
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
        List<StackWalker.StackFrame> callers = callersInJdk();
        StackWalker.StackFrame entry = callers.get(callers.size() - 1);
        String type = entry.getClassName().replace('.', '/');
        boolean wrapped =
            entry.getMethodName().equals("<init>")
                && DROP_IN_CONSTRUCTOR.contains(type)
                && installation.transformer().hasWoven(type, "<init>");
        if (wrapped) {
          block.setLeakRule(LeakRule.ONLY_IF_ALL_MUST_BE_FREED);
        }
        byAddress.put(address, new Open(block, wrapped));
      }
    }

    private static List<StackWalker.StackFrame> callersInJdk() {
      return Callers.within("java.util.zip.", "java.util.jar.");
    }

    private @Nullable Open openOf(Object stream) {
      boolean inflates =
          stream instanceof InflaterInputStream || stream instanceof InflaterOutputStream;
      try {
        return byAddress.get(
            installation.readLong(stream, inflates ? "inf" : "def", "zsRef", "address"));
      } catch (NoSuchFieldException e) {
        Unsupported.jdkSource("there is no field " + e.getMessage());
        return null;
      }
    }

    @Override
    public Weaver get() {
      return new Events(this);
    }

    @Override
    public void run() {
      byAddress.values().removeIf(open -> open.block.isOver());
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
    protected void onEntry() {
      if (method().name().equals("close")) {
        sendWithStream(Streams.CLOSING);
      }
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
      } else if (method().name().equals("<init>") && method().owner().endsWith("putStream")) {
        sendWithStream(Streams.CONSTRUCTED);
      }
    }

    private void sendWithStream(long event) {
      mv.visitInsn(Opcodes.LCONST_0);
      sendWithAddress(event, 0);
    }

    private void sendWithAddress(long event, int objectLocal) {
      mv.visitLdcInsn(event);
      send(streams, 2, objectLocal);
    }
  }
}

package dev.tinyheap.agent.source;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.spi.Callers;
import dev.tinyheap.agent.spi.Installation;
import dev.tinyheap.agent.spi.Rethrow;
import dev.tinyheap.agent.spi.SelfTest;
import dev.tinyheap.agent.spi.Source;
import dev.tinyheap.agent.spi.Unsupported;
import dev.tinyheap.agent.watch.ExternalBlock;
import dev.tinyheap.agent.watch.ExternalMemory;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.agent.weave.Signal;
import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.allocation.AllocationKind.Backing;
import dev.tinyheap.heap.allocation.AllocationKind.LeakRule;
import dev.tinyheap.heap.check.UnmappedRanges;
import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.heap.stack.FrameKind;
import dev.tinyheap.heap.stack.FrameRules;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/**
 * {@code FileChannel.map}. The JDK makes an "unmapper" for each mapping, whether a buffer or an
 * arena gets it.
 */
final class MappingSource implements Source {
  private static final String CHANNEL = "sun/nio/ch/FileChannelImpl";

  @Override
  public List<Hook> hooks(Installation installation) {
    Map<Object, ExternalBlock> blocks = new ConcurrentHashMap<>();
    Signal mapped = new Mappings(Mappings.MAPPED, installation, blocks);
    List<Hook> hooks = new ArrayList<>();
    for (String type : List.of("$DefaultUnmapper", "$SyncUnmapper")) {
      hooks.add(Hook.jdk(CHANNEL + type).on("<init>", "(").whenLoaded().signalOnEntry(mapped));
    }
    hooks.add(
        Hook.jdk(CHANNEL + "$Unmapper")
            .on("unmap", "()V")
            .whenLoaded()
            .signalOnEntry(new Mappings(Mappings.UNMAPPING, installation, blocks)));
    if (ArenaSource.PRESENT) {
      hooks.add(
          Hook.jdk("jdk/internal/foreign/MappedMemorySegmentImpl")
              .on("<init>", "(")
              .whenLoaded()
              .signalOnEntry(new Mappings(Mappings.IN_SEGMENT, installation, blocks)));
    }
    return hooks;
  }

  @Override
  public void describeFrames(FrameRules rules) {
    rules.kind(
        FrameKind.CONDUIT, "sun.nio.ch.FileChannelImpl", "sun.nio.ch.FileChannelImpl$*Unmapper");
  }

  @Override
  public boolean isExternal() {
    return true;
  }

  @Override
  public List<Hook> entrances() {
    return List.of(Hook.jdk(CHANNEL).on("map", "(").whenLoaded());
  }

  @Override
  public void selfTest(SelfTest test) throws IOException {
    Probe.run(test);
  }

  private static final class Probe {
    static void run(SelfTest test) throws IOException {
      // The one file that every JDK has.
      try (FileChannel file =
          FileChannel.open(Path.of(System.getProperty("java.home"), "lib", "modules"))) {
        test.internals().invokeCleaner(file.map(FileChannel.MapMode.READ_ONLY, 0, 1));
        test.expect("FileChannel.map", test.hasSeenExternal(1, 1));
      }
    }
  }

  /** One class for all events, since each further one would add to the install time. */
  private static final class Mappings extends Signal implements Runnable {
    static final int MAPPED = 0;
    static final int IN_SEGMENT = 1;
    static final int UNMAPPING = 2;

    /** No public method unmaps a buffer. */
    private static final AllocationKind KIND =
        new AllocationKind(Api.MAPPED_FILE, Backing.EXTERNAL, LeakRule.ONLY_IF_ALL_MUST_BE_FREED);

    private final int event;
    private final Installation installation;
    private final Map<Object, ExternalBlock> byUnmapper;

    Mappings(int event, Installation installation, Map<Object, ExternalBlock> byUnmapper) {
      this.event = event;
      this.installation = installation;
      this.byUnmapper = byUnmapper;
      if (event == MAPPED) {
        ExternalMemory.onEnd(this);
      }
    }

    @Override
    public void receive(Object object, long first, long second, long third) {
      try {
        switch (event) {
          case MAPPED -> mapped(object);
          case IN_SEGMENT -> inSegment(object);
          default -> unmapping(object);
        }
      } catch (NoSuchFieldException e) {
        Unsupported.jdkSource("there is no field " + e.getMessage());
      }
    }

    private void mapped(Object unmapper) throws NoSuchFieldException {
      long bytes = installation.readLong(unmapper, "cap");
      long address = addressOf(unmapper, bytes);
      UnmappedRanges.reuse(address, address + bytes);
      if (ExternalMemory.watcher() == null || isForTransfer()) {
        return;
      }
      try {
        ExternalBlock block = ExternalMemory.allocate(KIND, bytes);
        if (block != null) {
          block.locate(address, unmapper);
          byUnmapper.put(unmapper, block);
        }
      } catch (OutOfMemoryError injected) {
        ((Runnable) unmapper).run();
        throw Rethrow.unchecked(new IOException("Map failed", injected));
      }
    }

    /** A channel also maps for itself, in {@code transferTo} and {@code transferFrom}. */
    private static boolean isForTransfer() {
      return Callers.within("sun.nio.ch.FileChannelImpl").stream()
          .anyMatch(frame -> frame.getMethodName().startsWith("transfer"));
    }

    private void inSegment(Object segment) throws NoSuchFieldException {
      Object unmapper = byUnmapper.isEmpty() ? null : installation.read(segment, "unmapper");
      ExternalBlock block = unmapper == null ? null : byUnmapper.get(unmapper);
      // A segment may also be a view of a mapped buffer, which gives the mapping no new owner.
      if (block != null
          && KIND.equals(block.info().kind())
          && Callers.within("jdk.internal.foreign.").stream()
              .anyMatch(frame -> frame.getMethodName().equals("mapSegment"))) {
        Object session = requireNonNull(installation.read(segment, "scope"));
        block.setLeakRule(ArenaSource.leakRuleOf(session));
        block.locate(installation.readLong(segment, "min"), session);
      }
    }

    private void unmapping(Object unmapper) throws NoSuchFieldException {
      ExternalBlock block = byUnmapper.remove(unmapper);
      if (block != null || (ExternalMemory.watcher() != null && !isForTransfer())) {
        AllocationStack stack = block != null ? block.freeWithStack() : AllocationStack.capture();
        long bytes = installation.readLong(unmapper, "cap");
        UnmappedRanges.add(
            new UnmappedRanges.Mapping(
                addressOf(unmapper, bytes),
                bytes,
                block == null ? null : block.info().withoutOwner(),
                stack));
      }
    }

    /** The system's mapping begins at a page, and ends where the user's does. */
    private long addressOf(Object unmapper, long bytes) throws NoSuchFieldException {
      return installation.readLong(unmapper, "address")
          + installation.readLong(unmapper, "size")
          - bytes;
    }

    @Override
    public void run() {
      byUnmapper.values().removeIf(ExternalBlock::isOver);
    }
  }
}

package dev.tinyheap.agent.natives;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.code.CodeRoles;
import dev.tinyheap.agent.natives.Events.Origin;
import dev.tinyheap.agent.watch.ExternalBlock;
import dev.tinyheap.agent.watch.ExternalMemory;
import dev.tinyheap.agent.watch.Router;
import dev.tinyheap.agent.weave.Internals;
import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.allocation.AllocationKind.Backing;
import dev.tinyheap.heap.allocation.AllocationKind.LeakRule;
import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.heap.check.AddressIndex;
import dev.tinyheap.heap.check.DiagnosedError;
import dev.tinyheap.heap.check.NativeDiagnosis;
import dev.tinyheap.heap.layout.Region;
import dev.tinyheap.heap.memory.Memory;
import dev.tinyheap.heap.memory.SystemMemory;
import dev.tinyheap.heap.stack.AllocationStack;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Brings what has happened in C to the tests that it belongs to, and tells C what it must know. */
final class NativeFeed implements ExternalMemory.Feed, AddressIndex.Listener {
  private static final AllocationKind KIND =
      new AllocationKind(Api.NATIVE_LIBRARY, Backing.EXTERNAL, LeakRule.ALWAYS);
  private static final int FIRST_PRUNING = 16;

  final NativeStacks stacks = new NativeStacks();

  /** The headlines of errors at a time when no test could be charged with them. */
  final Queue<String> strayErrors = new ConcurrentLinkedQueue<>();

  private final long news;
  private final Memory memory = SystemMemory.memory();
  private final NativeBlocks blocks;

  /** By the global references that C holds to them. */
  private final Map<Long, Thread> threads = new HashMap<>();

  private int pruneAt = FIRST_PRUNING;
  private boolean isCatchingUp;
  private volatile boolean watching;

  NativeFeed(long news, Internals internals) {
    this.news = news;
    this.blocks = new NativeBlocks(this::catchUp, new CollectorsBlocks(internals));
  }

  /** Returns what is in the way, if anything. */
  synchronized @Nullable String beginWatching() {
    if (watching) {
      return null;
    }
    String runners =
        CodeRoles.RUNNERS.stream()
            .map(prefix -> "L" + prefix.replace('.', '/'))
            .collect(Collectors.joining(" "));
    String problem = Interposer.connect(Interposer.encode(runners));
    if (problem == null) {
      // Another agent may have changed the classes, and so their lines.
      ExternalMemory.onBegin(scope -> stacks.forgetJavaFrames());
      ExternalMemory.onEnd(blocks::abandonEnded);
      watching = true;
    }
    return problem;
  }

  @Override
  public boolean isWatching() {
    return watching;
  }

  @Override
  public void added(Region region) {
    if (!Interposer.addRegion(region.base, region.limit)) {
      throw new OutOfMemoryError("Unable to allocate a record of a heap");
    }
  }

  @Override
  public void removed(Region region) {
    Interposer.removeRegion(region.base);
  }

  @Override
  public void threadEnters() {
    if (watching) {
      Interposer.introduceThread();
    }
  }

  @Override
  public void scopesChanged(boolean anyRunning, boolean anyFailing) {
    if (watching) {
      Interposer.setMode(anyRunning, anyFailing);
    }
  }

  @Override
  public long now() {
    return watching ? Interposer.now() : 0;
  }

  @Override
  public void verify(long since) {
    if (watching) {
      Interposer.verify(since);
    }
    catchUp();
  }

  @Override
  public List<Leak> lost(Predicate<ExternalBlock> judged, long[] held, boolean mayCollect) {
    return blocks.lost(judged, held, mayCollect);
  }

  boolean refuses(long bytes, long nativeStack, long javaStack) {
    return ExternalMemory.refuses(
        KIND,
        () -> {
          catchUp();
          return stacks.ifItMayFail(nativeStack, javaStack);
        },
        bytes);
  }

  @Override
  public void catchUp() {
    if (memory.getLong(news) != 0) {
      ExternalMemory.unwatched(this::takeEvents);
    }
  }

  private synchronized long takeEvents() {
    if (isCatchingUp) {
      return 0;
    }
    isCatchingUp = true;
    try {
      // A thread that has ended by now has no event to come after these.
      List<Long> ended = threads.size() < pruneAt ? List.of() : endedThreads();
      for (Events events = new Events(); events.next(); ) {
        handle(events);
      }
      Interposer.clearNews();
      for (long reference : ended) {
        threads.remove(reference);
        Interposer.forgetThread(reference);
      }
    } finally {
      isCatchingUp = false;
    }
    return 0;
  }

  private List<Long> endedThreads() {
    List<Long> ended =
        threads.keySet().stream()
            .filter(reference -> !requireNonNull(threads.get(reference)).isAlive())
            .toList();
    pruneAt = 2 * (threads.size() - ended.size()) + FIRST_PRUNING;
    return ended;
  }

  private void handle(Events event) {
    switch (event.kind()) {
      case NEW_THREAD ->
          threads.put(event.now().thread(), Interposer.threadOf(event.now().thread()));
      case ALLOCATING_THREAD -> threadsOf(event.now()).forEach(ExternalMemory::noteAllocating);
      case ALLOCATED -> enter(event);
      case FREED -> blocks.freed(event.serial());
      case HEAP_BLOCK_FREED -> Router.freeForNativeCode(event.address());
      case DOUBLE_FREE ->
          report(
              NativeDiagnosis.doubleFree(
                  event.address(),
                  event.size(),
                  step(event.allocated()),
                  step(event.freed()),
                  step(event.now())),
              event);
      case OVERFLOW ->
          report(
              NativeDiagnosis.overflow(
                  event.address(),
                  event.size(),
                  event.damage(),
                  step(event.allocated()),
                  step(event.now())),
              event);
      case WRITE_AFTER_FREE ->
          report(
              NativeDiagnosis.writeAfterFree(
                  event.address(), event.size(), step(event.allocated()), step(event.freed())),
              event);
    }
  }

  private void enter(Events event) {
    Origin origin = event.allocated();
    Thread thread = threads.get(origin.thread());
    ExternalBlock block =
        thread == null ? null : ExternalMemory.enter(thread, KIND, stackOf(origin), event.size());
    if (block != null) {
      blocks.add(event.serial(), block);
    }
  }

  private void report(DiagnosedError error, Events event) {
    List<Thread> involved = threadsOf(event.now(), event.freed(), event.allocated());
    if (!ExternalMemory.recordFor(involved, stackOf(event.allocated()), error)) {
      strayErrors.add(error.description());
    }
  }

  private List<Thread> threadsOf(Origin... origins) {
    return Stream.of(origins)
        .map(origin -> threads.get(origin.thread()))
        .filter(Objects::nonNull)
        .toList();
  }

  private NativeDiagnosis.Step step(Origin origin) {
    Thread thread = threads.get(origin.thread());
    return new NativeDiagnosis.Step(stackOf(origin), thread == null ? null : thread.getName());
  }

  private AllocationStack stackOf(Origin origin) {
    return stacks.of(origin.nativeStack(), origin.javaStack());
  }
}

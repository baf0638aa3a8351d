package dev.tinyheap.agent.watch;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.tinyheap.heap.allocation.AllocationInfo;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.allocation.AllocationKind.Backing;
import dev.tinyheap.heap.allocation.AllocationKind.LeakRule;
import dev.tinyheap.heap.allocation.History;
import dev.tinyheap.heap.allocation.TrackedBlock;
import dev.tinyheap.heap.check.DiagnosedError;
import dev.tinyheap.heap.check.Diagnosis;
import dev.tinyheap.heap.check.ErrorLog;
import dev.tinyheap.heap.engine.Engine;
import dev.tinyheap.heap.engine.Requests;
import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.heap.stack.FramePatterns;
import java.lang.StackWalker.StackFrame;
import java.lang.reflect.Method;
import java.util.List;
import java.util.Objects;
import java.util.function.BiPredicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * One buffer that a pool has handed to a test. It is accounted for by a stand-in in the test's heap
 * or as external memory. Its bytes are the pool's, unless it is {@linkplain #guard guarded}.
 */
public final class Loan {
  private static final int MAX_CAUSES = 100;

  final WatchScope scope;
  @Nullable TrackedBlock standIn;
  @Nullable ExternalBlock external;

  /** The handle's class, and where its bytes lie: a copy of the handle is known by these. */
  @Nullable Class<?> type;

  @Nullable Object place;

  /** Whether only its history is of any further use. */
  volatile boolean over;

  /** The alignment of its guarded bytes, or 0 if it is to have none. */
  private long alignment;

  private @Nullable AllocationInfo lentFor;
  private long bytes;
  private boolean guarded;
  private final History history = new History();

  Loan(WatchScope scope, long bytes) {
    this.scope = scope;
    this.bytes = bytes;
  }

  public boolean hasOption(WatchRules.Option option) {
    return scope.rules.has(option);
  }

  public boolean mustFree(AllocationKind kind) {
    return scope.rules.mustFree(kind);
  }

  /**
   * Takes what the pool allocates in this buffer's size, now and as it grows, from the heap whose
   * accesses are checked. Call it between {@link PoolRouter#enter} and {@link PoolRouter#leave}.
   */
  public void guard(long aligned) {
    alignment = aligned;
    startLending(ThreadState.current(), requireNonNull(standIn).info.stack());
  }

  /** Tells whether the buffer has got guarded bytes, or will as soon as it has any. */
  public boolean isGuarded() {
    return guarded || (alignment > 0 && bytes == 0);
  }

  /** Tells whether the buffer's own allocations are the test's, with no stand-in for them. */
  public boolean isRaw() {
    return standIn == null && external == null;
  }

  public boolean isOnJavaHeap() {
    return external != null;
  }

  public void countUnchecked(String what) {
    scope.omissions().count(what);
  }

  public History history() {
    return history;
  }

  /** Describes what the calling thread is doing with the buffer. */
  public History.Step step(History.Action action, String detail) {
    AllocationStack stack =
        scope.heap.engine.config.stacks
            ? AllocationStack.captureFrequentFree(ThreadState.current().entry)
            : AllocationStack.NONE;
    return new History.Step(action, detail, Thread.currentThread().getName(), stack);
  }

  /**
   * Fails the test for a release that its library has refused, unless that is {@link #expected}.
   *
   * @param expects is given the test's method if that is known, and this thread's frames if it runs
   *     the test; it tells whether that code expects the refusal
   */
  public void overReleased(
      Throwable refusal, BiPredicate<@Nullable Method, List<StackFrame>> expects) {
    ThreadState thread = ThreadState.current();
    WatchScope test = requireNonNullElse(thread.watch(), scope);
    ErrorLog errors = test.heap.engine.errors;
    // A slice's release passes on its parent's refusal.
    if (errors.peek().stream().anyMatch(error -> refusal.equals(error.getCause()))) {
      return;
    }
    AllocationStack stack = AllocationStack.capture(thread.entry);
    FramePatterns ignore = test.rules.ignore();
    if (ignore != null && stack.matches(ignore)) {
      test.omissions().count("over-release(s) excused by ignore");
      return;
    }
    if (expects.test(test.entry, thread.bound != null ? stack.userFrames() : List.of())) {
      return;
    }
    AllocationInfo info = standIn != null ? standIn.info : external != null ? external.info : null;
    DiagnosedError error = Diagnosis.overRelease(refusal, bytes, info, History.trailOf(history));
    error.chargeTo(test);
    errors.add(error);
  }

  /** Excuses the over-releases behind an exception that an assertion has caught. */
  public static void expected(Throwable caught) {
    WatchScope test = WatchScope.current();
    if (test != null && !test.heap.engine.errors.peek().isEmpty()) {
      List<Throwable> causes =
          Stream.iterate(caught, Objects::nonNull, Throwable::getCause).limit(MAX_CAUSES).toList();
      test.heap.engine.errors.take(error -> causes.contains(error.getCause()));
    }
  }

  private void startLending(ThreadState thread, AllocationStack stack) {
    AllocationInfo info = requireNonNull(standIn).info;
    lentFor =
        new AllocationInfo(info.kind(), Thread.currentThread().getName(), stack, info.owner());
    thread.lending = this;
  }

  /** Returns guarded bytes, or null if this request is not for the buffer. */
  @Nullable TrackedBlock lend(Backing backing, long asked, long aligned) {
    // The C allocator is asked for one byte in place of none.
    if (asked != bytes && !(bytes == 0 && asked == 1 && backing == Backing.RAW)) {
      return null;
    }
    AllocationInfo info = requireNonNull(lentFor);
    AllocationKind kind = new AllocationKind(info.api(), backing, LeakRule.NEVER);
    TrackedBlock block =
        new Requests(scope.heap.external.guarded(), unused -> false)
            .allocate(
                bytes,
                Math.max(alignment, aligned),
                new AllocationInfo(kind, info.thread(), info.stack(), info.owner()),
                null);
    guarded |= block != null;
    return block;
  }

  /** Accounts for a new size. Only growth that is a request for memory can fail. */
  void resize(ThreadState thread, long to, boolean isRequest) {
    TrackedBlock old = standIn;
    boolean mayFail = isRequest && to > bytes;
    if (external != null) {
      ExternalBlock request =
          mayFail && hasOption(WatchRules.Option.FAIL_EXTERNAL)
              ? ExternalMemory.allocate(external.info.kind(), to)
              : null;
      if (request != null) {
        request.cancel();
      }
      external.bytes = to;
    } else if (old != null && old.isLive() && to != bytes) {
      Engine engine = Engine.of(old.region);
      TrackedBlock resized =
          mayFail
              ? Router.resize(engine, old.info.kind(), old.address, to)
              : new Requests(engine, unused -> false).resizeIfRoom(old, to);
      standIn = resized != null ? resized : old;
      standIn.history = history;
      if (alignment > 0) {
        startLending(
            thread,
            engine.config.stacks ? AllocationStack.capture(thread.entry) : AllocationStack.NONE);
      }
    }
    bytes = to;
  }

  void end() {
    if (standIn != null) {
      Engine.of(standIn.region).free(standIn, Attribution.ofUnshownFree());
    } else if (external != null) {
      external.free();
    }
  }

  /** Ends a loan whose buffer did not come about, or is none to account for. */
  public void cancel() {
    if (standIn != null) {
      Engine.of(standIn.region).free(standIn, AllocationStack.NONE);
    } else if (external != null) {
      external.cancel();
    }
  }
}

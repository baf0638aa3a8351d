package dev.tinyheap.heap.fault;

import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.allocation.AllocationInfo;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.text.Text;
import java.util.ArrayList;
import java.util.List;
import java.util.OptionalLong;
import java.util.SplittableRandom;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** A {@link Schedule} in progress. */
public final class Faults {
  /** Begins our part of the message of every injected error. */
  public static final String INJECTED = "TinyHeap injected this failure";

  private static final int REMEMBERED = 20;

  /**
   * A request that the schedule has seen.
   *
   * @param number its place among them, from 1
   * @param resizes whether it is a reallocation
   */
  public record Request(long number, long bytes, AllocationInfo info, boolean resizes) {
    /** Says what was asked for. The size of external memory may be unknown. */
    public String what() {
      boolean unknown = bytes <= 0 && info.kind().backing() == AllocationKind.Backing.EXTERNAL;
      return (unknown ? "" : Text.bytes(bytes) + " from ") + method();
    }

    private String method() {
      return resizes && info.api() == Api.UNSAFE
          ? "Unsafe.reallocateMemory"
          : resizes && info.api() == Api.HEAP ? "Heap.reallocate" : info.api().description();
    }
  }

  private final List<Request> injected = new ArrayList<>(0);
  private volatile @Nullable Schedule schedule;
  private volatile boolean forced;
  private volatile @Nullable Consumer<Request> listener;
  private volatile @Nullable Predicate<Request> chooser;
  private @Nullable Consumer<Request> firstFailure;
  private @Nullable SplittableRandom random;
  private long seen;
  private long failed;

  /** Tells whether this very error was injected, whatever its type and wording. */
  public static boolean isInjected(Throwable error) {
    Shortage shortage = Shortage.behind(error);
    return shortage != null && shortage.injected();
  }

  public synchronized void follow(@Nullable Schedule next) {
    schedule = next;
    random = next == null || next.chance() == 1 ? null : new SplittableRandom(next.seed());
    seen = 0;
    failed = 0;
  }

  public synchronized void force(boolean on) {
    forced = on;
    if (!on) {
      schedule = null;
    }
  }

  /** Sets who is told, under this object's lock, of each request that passes the filters. */
  public void listen(Consumer<Request> listener) {
    this.listener = listener;
  }

  /**
   * Numbers each request that passes the filters, with a schedule or without, and also fails those
   * that are chosen. The chooser runs under this object's lock, on the allocating thread.
   */
  public void failWhen(Predicate<Request> chooser) {
    this.chooser = chooser;
  }

  /** Sets who is told, under this object's lock, of the first request that is made to fail. */
  public synchronized void onFirstFailure(Consumer<Request> told) {
    firstFailure = told;
  }

  public boolean needsStack() {
    Schedule current = schedule;
    return listener != null || chooser != null || (current != null && current.callers() != null);
  }

  /** Tells whether a request made now could be counted or failed. */
  public boolean isActive() {
    return schedule != null || forced || chooser != null;
  }

  /** Counts a request, and returns it if it must fail. */
  public @Nullable Request decide(long bytes, AllocationInfo info, boolean resizes) {
    return isActive() ? count(bytes, info, resizes) : null;
  }

  private synchronized @Nullable Request count(long bytes, AllocationInfo info, boolean resizes) {
    Schedule plan = schedule;
    Predicate<Request> asked = chooser;
    boolean fails = forced;
    if (!fails && plan == null && asked == null) {
      return null;
    }
    if (!fails && plan != null) {
      if (bytes < plan.smallest()
          || (plan.callers() != null && !info.stack().matches(plan.callers()))) {
        return null;
      }
      fails =
          seen >= plan.successes()
              && failed < plan.failures()
              && (random == null || random.nextDouble() < plan.chance());
    }
    Request request = new Request(++seen, bytes, info, resizes);
    Consumer<Request> told = listener;
    if (told != null) {
      told.accept(request);
    }
    fails |= asked != null && asked.test(request);
    if (!fails) {
      return null;
    }
    if (failed++ == 0 && firstFailure != null) {
      firstFailure.accept(request);
    }
    if (injected.size() < REMEMBERED) {
      injected.add(request);
    }
    return request;
  }

  public synchronized long seen() {
    return seen;
  }

  public synchronized long failed() {
    return failed;
  }

  /** Returns the first requests that were made to fail. */
  public synchronized List<Request> injected() {
    return List.copyOf(injected);
  }

  /** Returns the seed, if failures are drawn at random. */
  public OptionalLong seed() {
    Schedule plan = schedule;
    return plan == null || plan.chance() == 1 ? OptionalLong.empty() : OptionalLong.of(plan.seed());
  }

  /** Returns the message of the error with which a request is made to fail. */
  public String describe(Request request) {
    OptionalLong seed = seed();
    return INJECTED
        + ": allocation "
        + request.number()
        + ", "
        + request.what()
        + (seed.isPresent() ? " (failSeed = " + seed.getAsLong() + "L)" : "");
  }
}

package dev.tinyheap.heap.check;

import dev.tinyheap.heap.MemoryError;
import dev.tinyheap.heap.allocation.AllocationInfo;
import dev.tinyheap.heap.allocation.TrackedBlock;
import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.heap.stack.CallContext;
import dev.tinyheap.heap.stack.StackFolder;
import dev.tinyheap.heap.text.Text;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** A memory error with its three stacks. */
public final class DiagnosedError extends MemoryError {
  private static final long serialVersionUID = 1;

  /** The stack of an event: accessed, called, found, freed, retained, touched or allocated. */
  public record Place(String event, String heading, List<StackTraceElement> frames) {}

  /** The verb for damage that was done earlier, by other code. */
  static final String FOUND = "found";

  private final boolean onlyFound;
  private final boolean atGuiltyLine;
  private final Kind kind;
  private final long address;
  private volatile String headline;
  private final transient List<Place> places;
  private volatile String message;
  private transient volatile @Nullable Object owner;

  /**
   * Describes an error.
   *
   * @param verb what the current thread is doing, as a heading for its stack
   */
  DiagnosedError(
      Kind kind, long address, String description, String verb, @Nullable TrackedBlock block) {
    this(
        kind,
        address,
        description,
        verb,
        block == null ? null : block.info,
        block == null ? null : block.freedAt);
  }

  DiagnosedError(
      Kind kind,
      long address,
      String description,
      String verb,
      @Nullable AllocationInfo info,
      @Nullable AllocationStack freedAt) {
    this(
        kind,
        address,
        description,
        verb,
        freedAt == null ? List.of() : List.of(freed(freedAt)),
        info);
  }

  DiagnosedError(
      Kind kind,
      long address,
      String description,
      String verb,
      List<Place> earlier,
      @Nullable AllocationInfo info) {
    this.kind = kind;
    this.address = address;
    this.headline = headlineOf(kind, description);
    List<Place> found = new ArrayList<>();
    AllocationStack stack = AllocationStack.captureWithHiddenFrames(null);
    this.onlyFound = verb.equals(FOUND);
    this.atGuiltyLine = !onlyFound && !stack.isIn(CallContext.EXITS_ON_THROW);
    List<StackTraceElement> here = stack.frames();
    if (!here.isEmpty()) {
      found.add(
          new Place(
              verb, verb + " on thread " + Text.quote(Thread.currentThread().getName()), here));
      setStackTrace(here.toArray(new StackTraceElement[0]));
    }
    found.addAll(earlier);
    if (info != null) {
      owner = info.owner();
      found.add(
          new Place(
              "allocated",
              "allocated by "
                  + info.api().description()
                  + " on thread "
                  + Text.quote(info.thread()),
              info.stack().frames()));
    }
    this.places = List.copyOf(found);
    this.message = "TinyHeap: " + description();
  }

  /**
   * Describes an error that native code has made, and that no thread can be stopped at any more.
   */
  DiagnosedError(
      Kind kind, long address, String description, List<Place> places, boolean onlyFound) {
    this.kind = kind;
    this.address = address;
    this.headline = headlineOf(kind, description);
    this.onlyFound = onlyFound;
    this.atGuiltyLine = false;
    this.places = List.copyOf(places);
    this.message = "TinyHeap: " + description();
    setStackTrace(
        places.get(onlyFound ? places.size() - 1 : 0).frames.toArray(new StackTraceElement[0]));
  }

  private static String headlineOf(Kind kind, String description) {
    return kind.name().toLowerCase(Locale.ROOT).replace('_', ' ') + ": " + description;
  }

  private static Place freed(AllocationStack stack) {
    String heading =
        stack.isIn(CallContext.CUT_SHORT)
            ? "freed (innermost frames only, as this line frees often)"
            : "freed";
    return new Place("freed", heading, stack.frames());
  }

  /** Returns the headline and the stacks. */
  public String description() {
    // A bad access may well be the allocator's own.
    boolean access = !places.isEmpty() && places.get(0).event().equals("accessed");
    return description(new StackFolder(access ? places.get(0).frames().get(0) : null));
  }

  /** Does the same for a message that has other stacks too. */
  public String description(StackFolder stacks) {
    StringBuilder text = new StringBuilder(headline);
    for (Place place : places) {
      text.append("\n  ").append(place.heading()).append(':').append(stacks.format(place.frames()));
    }
    return text.toString();
  }

  @Override
  public Kind kind() {
    return kind;
  }

  @Override
  public long address() {
    return address;
  }

  /** Tells whether the call that caused this error must not be carried out. */
  public boolean isBadFree() {
    return kind == Kind.DOUBLE_FREE || kind == Kind.INVALID_FREE || kind == Kind.MISMATCHED_FREE;
  }

  /** Tells whether the current call is the faulty one, and may safely be stopped. */
  public boolean isAtGuiltyLine() {
    return atGuiltyLine;
  }

  /** Tells whether the damage was done earlier, by other code. */
  public boolean wasOnlyFound() {
    return onlyFound;
  }

  public String headline() {
    return headline;
  }

  public List<Place> places() {
    return places;
  }

  /** Returns whom the error is charged to: at first, the owner of its block, if it has one. */
  public @Nullable Object owner() {
    return owner;
  }

  public void chargeTo(Object culprit) {
    owner = culprit;
  }

  /** Says that an allocation of the test has failed before, which may explain a null address. */
  public synchronized void followsFailedAllocation() {
    headline = headline + ". Did an allocation fail unnoticed?";
    message = "TinyHeap: " + description();
  }

  /** Adds what is known only when the test is over, such as where its report lies. */
  public synchronized void append(String text) {
    message = message + text;
  }

  /** Replaces the message, as when the same error has been told in full before. */
  public synchronized void retell(String text) {
    message = text;
  }

  @Override
  public String getMessage() {
    return message;
  }

  @Override
  public String toString() {
    return MemoryError.class.getName() + ": " + message;
  }
}

package dev.tinyheap.heap.allocation;

import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.heap.stack.CallContext;
import dev.tinyheap.heap.text.Text;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Who has had a reference-counted buffer lately. */
public final class History {
  private static final int KEPT = 6;

  /** What code does with such a buffer. */
  public enum Action {
    RETAINED,
    RELEASED,
    TOUCHED
  }

  /**
   * An action from one place.
   *
   * @param detail what was passed to it, as words that follow the verb, or ""
   */
  public record Step(Action action, String detail, String thread, AllocationStack stack) {}

  /** A step that may have been repeated: a loop must not push out the one retain too many. */
  public record Steps(Step step, long times) {
    public String heading() {
      return switch (step.action) {
            case RETAINED -> "retained";
            case RELEASED -> "released";
            case TOUCHED -> "touched";
          }
          + step.detail
          + (times == 1 ? "" : " " + Text.number(times) + " times")
          + " on thread "
          + Text.quote(step.thread)
          + (step.stack.isIn(CallContext.CUT_SHORT) ? " (innermost frames only)" : "");
    }
  }

  /** A handler in a pipeline, by its class's name and its own. */
  public record Handler(String type, String name) {}

  /**
   * A history at one moment.
   *
   * @param handler the last that was given the buffer
   * @param latest newest first
   */
  public record Trail(@Nullable Handler handler, List<Steps> latest) {
    public static final Trail NONE = new Trail(null, List.of());
  }

  private final List<Steps> latest = new ArrayList<>(2);
  private @Nullable Handler handler;

  public synchronized void passTo(Handler next) {
    handler = next;
  }

  public synchronized void add(Step step) {
    int known = indexOf(step);
    long before = known < 0 ? 0 : latest.remove(known).times;
    latest.add(0, new Steps(step, before + 1));
    if (latest.size() > KEPT) {
      latest.remove(KEPT);
    }
  }

  /** Takes back a step that was refused. */
  public synchronized void undo(Step step) {
    int known = indexOf(step);
    long times = known < 0 ? 0 : latest.remove(known).times;
    if (times > 1) {
      latest.add(known, new Steps(step, times - 1));
    }
  }

  private int indexOf(Step step) {
    for (int i = 0; i < latest.size(); i++) {
      if (latest.get(i).step.equals(step)) {
        return i;
      }
    }
    return -1;
  }

  public static Trail trailOf(@Nullable History history) {
    if (history == null) {
      return Trail.NONE;
    }
    synchronized (history) {
      return new Trail(history.handler, List.copyOf(history.latest));
    }
  }
}

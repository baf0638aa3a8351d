package dev.tinyheap.agent.watch;

import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.allocation.AllocationKind;
import org.jspecify.annotations.Nullable;

/** What one thread's API has said about the call to the internal {@code Unsafe} that comes next. */
public final class Announcement {
  /** Also the kind of a call that nobody has announced. */
  public static final AllocationKind UNSAFE =
      new AllocationKind(Api.UNSAFE, AllocationKind.Backing.RAW, AllocationKind.LeakRule.ALWAYS);

  private static final long NOTHING = -1;

  /** Undoes what an API did before its call, should that fail. */
  public interface Rollback {
    void undo(long bytes, long exact);
  }

  private long bytes = NOTHING;
  AllocationKind kind = UNSAFE;
  long exact;
  long alignment;
  boolean usersOnly;
  @Nullable Rollback rollback;

  public static Announcement current() {
    return ThreadState.current().announcement;
  }

  /**
   * Says that a call for {@code asked} bytes will follow, for a caller who wants {@code wanted}.
   */
  public Announcement expect(long asked, AllocationKind of, long wanted) {
    bytes = asked;
    kind = of;
    exact = wanted;
    alignment = 1;
    usersOnly = false;
    rollback = null;
    return this;
  }

  public void aligned(long to) {
    alignment = to;
  }

  /** Says that the JDK does not use this API itself, which may spare a look at the stack. */
  public void byUsersOnly() {
    usersOnly = true;
  }

  public void onFailure(Rollback undo) {
    rollback = undo;
  }

  /** Uses the announcement up. If there was none for this size, it then describes a bare call. */
  void take(long requested) {
    if (bytes != requested) {
      expect(requested, UNSAFE, requested);
    }
    clear();
  }

  void clear() {
    bytes = NOTHING;
  }
}

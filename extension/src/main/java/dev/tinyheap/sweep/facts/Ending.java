package dev.tinyheap.sweep.facts;

import dev.tinyheap.sweep.path.Frame;
import java.io.Serializable;
import java.util.List;

/**
 * How a run came to its end.
 *
 * @param waited how the test waited after its threads had gone quiet, if it did
 * @param detail what it threw, where it waited, or where the JVM ended
 * @param library the library's frames of where it waited or the JVM died, if they are known
 */
public record Ending(Kind kind, Wait waited, LabelledStack detail, List<Frame> library)
    implements Serializable {
  public static final Ending PASSED = of(Kind.PASSED, "");

  /** After the last four, the worker is gone. */
  public enum Kind {
    PASSED,
    FAILED,
    NOT_RUN,
    STUCK,
    EXITED,
    DIED,
    /** The system has killed it, or it has died of an error of TinyHeap's own. */
    LOST
  }

  /** A test that waits is interrupted. It is {@link Kind#STUCK} only if that does not help. */
  public enum Wait {
    NONE,
    WITH_TIME_LIMIT,
    FOR_EVER
  }

  public static Ending of(Kind kind, String detail) {
    return new Ending(kind, Wait.NONE, new LabelledStack(detail, List.of()), List.of());
  }

  public boolean passed() {
    return kind == Kind.PASSED && waited == Wait.NONE;
  }

  public boolean endsWorker() {
    return kind == Kind.STUCK || kind == Kind.EXITED || kind == Kind.DIED || kind == Kind.LOST;
  }
}

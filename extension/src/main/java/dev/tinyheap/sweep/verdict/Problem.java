package dev.tinyheap.sweep.verdict;

import dev.tinyheap.sweep.facts.LabelledStack;
import dev.tinyheap.sweep.facts.Mode;
import dev.tinyheap.sweep.path.Frame;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Something wrong that a failure has led to.
 *
 * @param blamed the method at fault, at the line to look at
 * @param error the kind of memory error, or the API of the leak, or ""
 * @param mode of the run that showed it
 * @param story what followed the failure, in order
 * @param formerlyBlamed whom release 0.2.0 blamed for it, if it could have found it
 */
public record Problem(
    Kind kind,
    Frame blamed,
    String error,
    Mode mode,
    List<LabelledStack> story,
    long bytes,
    @Nullable Frame formerlyBlamed) {
  /** The first three are findings; the rest are suspects. */
  public enum Kind {
    LEAK("leaks when an allocation fails"),
    MEMORY_ERROR("misuses memory when an allocation fails"),
    CRASH("crashes when an allocation fails"),
    HANDED_OVER("frees or keeps a block that it is given, but not when an allocation fails"),
    COLLECTED_LEAK(
        "drops memory when an allocation fails, which only the garbage collector can then free"),
    NO_CULPRIT("allocates a block that is lost after a failure, but no method could be blamed"),
    UNSAFE_AFTERWARDS("leaves memory unsafe to use when an allocation fails"),
    SWALLOWED("returns as usual when an allocation fails, and the test then fails"),
    WRONG_AFTER_RETRY(
        "works when it is called again after a failed allocation, but the test then fails"),
    HANG("leads to a hang when an allocation fails"),
    EXIT("ends the JVM when an allocation fails");

    /** Follows the method's name in a title. */
    public final String words;

    Kind(String words) {
      this.words = words;
    }

    public boolean isFinding() {
      return this == LEAK || this == MEMORY_ERROR || this == CRASH;
    }
  }

  public static Problem of(Kind kind, Frame blamed, Mode mode, List<LabelledStack> story) {
    return new Problem(kind, blamed, "", mode, story, 0, null);
  }

  /** Blames the method that a lambda is written in, if that is on the stack too. */
  Problem withoutLambda(List<Frame> stack) {
    return stack.stream()
        .dropWhile(frame -> !frame.equals(blamed))
        .filter(
            frame ->
                frame.type().equals(blamed.type())
                    && blamed
                        .method()
                        .startsWith("lambda$" + frame.method().replace("<init>", "new") + "$"))
        .findFirst()
        .map(outer -> new Problem(kind, outer, error, mode, story, bytes, formerlyBlamed))
        .orElse(this);
  }
}

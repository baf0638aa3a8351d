package dev.tinyheap.sweep.verdict;

import dev.tinyheap.agent.probe.ErrorKind;
import dev.tinyheap.sweep.facts.LabelledStack;
import dev.tinyheap.sweep.facts.Leftover;
import dev.tinyheap.sweep.facts.Mode;
import dev.tinyheap.sweep.path.Frame;
import java.util.List;
import java.util.stream.Stream;

/**
 * Something wrong that an injected error has led to.
 *
 * @param blamed the method at fault, at the line to look at
 * @param error the kind of memory error, or ""
 * @param mode of the run that showed it
 * @param story what followed the error, in order
 * @param why for a leak, what the blamed method did with the blocks; it follows the method's name
 * @param alsoBlamed whom earlier releases blamed for it, so that their baselines still excuse it
 */
public record Problem(
    Kind kind,
    Frame blamed,
    String error,
    Mode mode,
    List<LabelledStack> story,
    String why,
    List<Leftover> blocks,
    List<Frame> alsoBlamed) {
  /** The first three are findings; the rest are suspects. */
  public enum Kind {
    LEAK("leaks when %s"),
    MEMORY_ERROR("misuses memory when %s"),
    CRASH("crashes when %s"),
    IF_IT_CAN_HAPPEN("loses or misuses memory when %s"),
    HANDED_OVER("frees or keeps a block that it is given, but not when %s"),
    NOT_FREED("frees its scratch memory, but not when %s"),
    LOST_IN_RECOVERY("goes on when %s, but a block is then lost"),
    COLLECTED_LEAK("drops memory when %s, which only the garbage collector can then free"),
    NO_CULPRIT("allocates a block that is lost when %s, but no method could be blamed"),
    UNSAFE_AFTERWARDS("leaves its object or its memory unsafe to use when %s"),
    SWALLOWED("returns as usual when %s, and the test then fails"),
    WRONG_AFTER_RETRY(
        "works when it is called again after a failed allocation, but the test then fails"),
    HANG("leads to a hang when %s"),
    EXIT("ends the JVM when %s");

    private final String words;

    Kind(String words) {
      this.words = words;
    }

    /** Follows the method's name in a title. */
    public String wordsFor(ErrorKind injected) {
      return words.replace("%s", injected.words);
    }

    public boolean isFinding() {
      return this == LEAK || this == MEMORY_ERROR || this == CRASH;
    }
  }

  public static Problem of(Kind kind, Frame blamed, Mode mode, List<LabelledStack> story) {
    return new Problem(kind, blamed, "", mode, story, "", List.of(), List.of());
  }

  static Problem ofLeak(
      Kind kind,
      Frame blamed,
      Mode mode,
      String why,
      List<Leftover> blocks,
      List<Frame> alsoBlamed) {
    return new Problem(kind, blamed, "", mode, List.of(), why, blocks, alsoBlamed);
  }

  Problem withBlocksOf(Problem other) {
    return ofLeak(
        kind,
        blamed,
        mode,
        why,
        Stream.concat(blocks.stream(), other.blocks.stream()).distinct().toList(),
        Stream.of(
                alsoBlamed.stream(),
                other.alsoBlamed.stream(),
                Stream.of(other.blamed).filter(frame -> !frame.isInMethodOf(blamed)))
            .flatMap(frames -> frames)
            .distinct()
            .toList());
  }

  Problem at(Frame other) {
    return new Problem(kind, other, error, mode, story, why, blocks, alsoBlamed);
  }

  Problem as(Kind other) {
    return new Problem(other, blamed, error, mode, story, why, blocks, alsoBlamed);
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
        .map(
            outer ->
                new Problem(
                    kind,
                    outer,
                    error,
                    mode,
                    story,
                    why,
                    blocks,
                    Stream.concat(alsoBlamed.stream(), Stream.of(blamed)).toList()))
        .orElse(this);
  }
}

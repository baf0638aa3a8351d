package dev.tinyheap.agent.natives;

import java.util.List;

/** Reads what C has to tell, one event after another. The layout is that of {@code Event} there. */
final class Events {
  /** In C's order. */
  enum Kind {
    NEW_THREAD,
    ALLOCATING_THREAD,
    ALLOCATED,
    FREED,
    DOUBLE_FREE,
    OVERFLOW,
    WRITE_AFTER_FREE,
    HEAP_BLOCK_FREED
  }

  /** C's names for two stacks and a thread. Each is 0 if it is not known. */
  record Origin(long nativeStack, long javaStack, long thread) {}

  private static final int WORDS = 14;
  private static final List<Kind> KINDS = List.of(Kind.values());

  private long[] words = {};
  private int at;

  /** Moves to the next event, if there is one. */
  boolean next() {
    at += WORDS;
    if (at >= words.length) {
      words = Interposer.takeEvents();
      at = 0;
    }
    return at < words.length;
  }

  Kind kind() {
    return KINDS.get((int) words[at]);
  }

  long serial() {
    return words[at + 1];
  }

  long address() {
    return words[at + 2];
  }

  long size() {
    return words[at + 3];
  }

  long damage() {
    return words[at + 4];
  }

  Origin allocated() {
    return originAt(at + 5);
  }

  Origin freed() {
    return originAt(at + 8);
  }

  Origin now() {
    return originAt(at + 11);
  }

  private Origin originAt(int first) {
    return new Origin(words[first], words[first + 1], words[first + 2]);
  }
}

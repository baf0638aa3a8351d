package dev.tinyheap.sweep.holders;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The traced calls that are under way on one thread. Only that thread changes it. */
final class CallStack {
  /** For each call from test code that is under way, the first number of a traced call in it. */
  final Deque<Long> testCalls = new ArrayDeque<>();

  volatile @Nullable TracedCall innermost;

  Stream<TracedCall> calls() {
    return Stream.iterate(innermost, Objects::nonNull, call -> call.caller);
  }
}

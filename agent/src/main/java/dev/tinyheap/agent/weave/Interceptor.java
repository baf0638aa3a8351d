package dev.tinyheap.agent.weave;

import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;

/**
 * Java code that runs around a hooked method, whether or not a test is being watched. One that is
 * used in a constructor does not hear of its failure.
 */
public abstract class Interceptor {
  private static final List<Interceptor> BY_ID = new CopyOnWriteArrayList<>();

  final int id;

  protected Interceptor() {
    synchronized (BY_ID) {
      id = BY_ID.size();
      BY_ID.add(this);
    }
  }

  /** Runs first. If it throws or answers the call, neither the method nor {@link #after} runs. */
  protected void before(Call call) {}

  /** Runs once the method has returned or thrown. */
  protected void after(Call call) {}

  static Interceptor withId(int id) {
    return BY_ID.get(id);
  }
}

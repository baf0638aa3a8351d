package dev.tinyheap.agent.weave;

import java.util.Arrays;
import java.util.function.Consumer;

/**
 * A cheap message from hooked code: up to three numbers and an object, with no boxing. It is sent
 * only while a test is being watched.
 */
public abstract class Signal {
  private static volatile Signal[] byId = new Signal[0];

  final int id;

  @SuppressWarnings("StaticAssignmentInConstructor") // Each signal registers itself.
  protected Signal() {
    synchronized (Signal.class) {
      id = byId.length;
      Signal[] grown = Arrays.copyOf(byId, id + 1);
      grown[id] = this;
      byId = grown;
    }
  }

  /** Returns a signal that needs only its object. */
  public static Signal of(Consumer<Object> receiver) {
    return new Signal() {
      @Override
      public void receive(Object object, long first, long second, long third) {
        receiver.accept(object);
      }
    };
  }

  /** Returns the number that woven code passes to the bridge. */
  public int id() {
    return id;
  }

  public static Signal withId(int id) {
    return byId[id];
  }

  /** Takes what {@link Weaver#send} was given. */
  public abstract void receive(Object object, long first, long second, long third);
}

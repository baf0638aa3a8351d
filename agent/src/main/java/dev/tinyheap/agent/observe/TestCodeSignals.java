package dev.tinyheap.agent.observe;

import dev.tinyheap.agent.weave.Signal;
import java.util.Arrays;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** The signals from test code to a listener, and the lines and names that they pass by number. */
final class TestCodeSignals {
  private enum Event {
    CALLING,
    NUMBER,
    RECEIVED,
    RETURNING,
    RELEASING,
    HANDING_BACK,
    RETAINING
  }

  final Signal calling = new Sent(Event.CALLING);
  final Signal number = new Sent(Event.NUMBER);
  final Signal received = new Sent(Event.RECEIVED);
  final Signal returning = new Sent(Event.RETURNING);
  final Signal releasing = new Sent(Event.RELEASING);
  final Signal handingBack = new Sent(Event.HANDING_BACK);
  final Signal retaining = new Sent(Event.RETAINING);

  private final Map<Object, Integer> ids = new ConcurrentHashMap<>();
  private volatile Object[] constants = new Object[1024];

  /** By a line's number here. Where threads race on one line, its count means little anyway. */
  private volatile int[] calls = new int[1024];

  private volatile CodeObserver.@Nullable Listener listener;

  /** One class for all, so that the JIT can inline it. */
  private final class Sent extends Signal {
    private final Event event;

    Sent(Event event) {
      this.event = event;
    }

    @Override
    public void receive(Object object, long first, long second, long third) {
      CodeObserver.Listener to = listener;
      if (to == null || object == null) {
        return;
      }
      switch (event) {
        case CALLING -> {
          calls[(int) first]++;
          to.calling();
        }
        case NUMBER -> to.received(first);
        case RECEIVED -> to.received(object, (CodeObserver.Line) constants[(int) first]);
        case RETURNING -> to.returning(object);
        case RELEASING -> to.releasing(object, (String) constants[(int) first]);
        case HANDING_BACK -> to.handingBack(object);
        case RETAINING -> to.retaining(object);
      }
    }
  }

  CodeObserver.@Nullable Listener listener() {
    return listener;
  }

  /** Also starts the counts of calls again. */
  void listen(CodeObserver.@Nullable Listener next) {
    listener = null;
    if (next != null) {
      Arrays.fill(calls, 0);
      listener = next;
    }
  }

  int callsFrom(CodeObserver.Line line) {
    Integer id = ids.get(line);
    int[] counts = calls;
    return id == null || id >= counts.length ? 0 : counts[id];
  }

  synchronized int idOf(Object constant) {
    int id = ids.computeIfAbsent(constant, unused -> ids.size());
    Object[] all = id < constants.length ? constants : Arrays.copyOf(constants, 2 * id);
    all[id] = all[id] != null ? all[id] : constant;
    if (id >= calls.length) {
      calls = Arrays.copyOf(calls, all.length);
    }
    constants = all;
    return id;
  }
}

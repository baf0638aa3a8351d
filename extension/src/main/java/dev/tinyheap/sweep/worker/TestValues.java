package dev.tinyheap.sweep.worker;

import dev.tinyheap.agent.observe.CodeSite;
import dev.tinyheap.agent.observe.Reachability;
import dev.tinyheap.sweep.facts.ValueId;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** The objects and addresses that a test's code has got hold of in one run. */
final class TestValues {
  private static final int MAX_VALUES = 300_000;
  private static final int ELEMENTS = 64;

  /** What is known about one value. */
  static final class Value {
    final Object object;
    final ValueId name;
    final CodeSite.Origin origin;

    /** The call whose result it is, or is an element of. */
    final @Nullable TestCall source;

    /** Whether the test got it in code that was called back. */
    final boolean inCallback;

    volatile boolean released;
    volatile boolean closed;

    /**
     * In a survey: the latest call that has used it, and the latest that also allocated or freed.
     */
    long lastUse;

    long lastActiveUse;

    private Value(
        Object object,
        ValueId name,
        CodeSite.Origin origin,
        @Nullable TestCall source,
        boolean inCallback) {
      this.object = object;
      this.name = name;
      this.origin = origin;
      this.source = source;
      this.inCallback = inCallback;
    }
  }

  private final IdentityHashMap<Object, Value> objects = new IdentityHashMap<>();
  private final Map<Long, Value> numbers = new HashMap<>();
  private final Map<ValueId, Value> byName = new LinkedHashMap<>();

  /**
   * Numbers and texts that calls have returned, such as descriptors. They may differ from run to
   * run.
   */
  private final Map<ValueId, Object> plainResults = new ConcurrentHashMap<>();

  private final Map<Object, TestCall> plainSources = new ConcurrentHashMap<>();
  private boolean overflowed;

  void received(Object object, ValueId name, CodeSite.Origin origin, boolean inCallback) {
    if (name.turn() <= CodeSite.TURNS && Reachability.mayHoldMemory(object)) {
      add(new Value(object, name, origin, null, inCallback), false);
    }
  }

  /** Notes a call's result under a name, and its elements if it is an array. */
  void returned(TestCall call, ValueId name) {
    Object result = call.result;
    if ((result instanceof Integer || result instanceof Long || result instanceof String)
        && !Reachability.mayHoldMemory(result)
        && name.turn() <= CodeSite.TURNS
        && plainResults.size() < MAX_VALUES) {
      plainResults.put(name, result);
      plainSources.put(result, call);
    }
    if (result == null
        || (name.turn() > CodeSite.TURNS && !call.hasAllocated())
        || !Reachability.mayHoldMemory(result)) {
      return;
    }
    addResult(result, name, call);
    int length =
        result instanceof Object[] || result instanceof long[]
            ? java.lang.reflect.Array.getLength(result)
            : 0;
    for (int i = 0; i < Math.min(length, ELEMENTS); i++) {
      Object element = java.lang.reflect.Array.get(result, i);
      if (element != null && Reachability.mayHoldMemory(element)) {
        addResult(element, new ValueId(name.site(), name.turn(), i), call);
      }
    }
  }

  private void addResult(Object result, ValueId name, TestCall call) {
    // A new block may have an old one's address, and a pool may hand an object out again.
    Value known = of(result);
    boolean isNew =
        call.hasAllocated()
            && (result instanceof Long
                || (known != null && known.released && result != call.receiver()));
    // What the test has only seen in passing becomes its own when a call returns it.
    boolean wasInPassing = known != null && known.inCallback && call.outer == null;
    add(
        new Value(result, name, CodeSite.Origin.MADE, call, call.outer != null),
        isNew || wasInPassing);
  }

  private synchronized void add(Value value, boolean replaces) {
    if (byName.size() >= MAX_VALUES) {
      overflowed = true;
      return;
    }
    Value known = replaces ? null : of(value.object);
    if (known == null) {
      if (value.object instanceof Long number) {
        numbers.put(number, value);
      } else {
        objects.put(value.object, value);
      }
    }
    // In another run the same value may have come by this name first.
    if (known == null || value.source != null) {
      byName.put(value.name, known == null ? value : known);
    }
  }

  synchronized @Nullable Value of(@Nullable Object object) {
    return object instanceof Long number ? numbers.get(number) : objects.get(object);
  }

  @Nullable Object plainResult(ValueId name) {
    return plainResults.get(name);
  }

  /** Returns the latest call that has returned an equal number or text. */
  @Nullable TestCall sourceOfPlain(@Nullable Object value) {
    return value instanceof Integer || value instanceof Long || value instanceof String
        ? plainSources.get(value)
        : null;
  }

  synchronized @Nullable Value named(ValueId name) {
    return byName.get(name);
  }

  /** Returns them in the order in which they came. */
  synchronized List<Value> all() {
    return byName.values().stream().filter(value -> of(value.object) == value).distinct().toList();
  }

  /** Tells whether the test has held too much to keep track of. */
  synchronized boolean overflowed() {
    return overflowed;
  }
}

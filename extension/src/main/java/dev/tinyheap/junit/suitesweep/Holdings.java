package dev.tinyheap.junit.suitesweep;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.observe.CodeObserver;
import dev.tinyheap.heap.check.Access;
import dev.tinyheap.heap.check.AddressIndex;
import java.lang.reflect.Method;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import org.junit.platform.commons.support.ReflectionSupport;

/** What a test's code has held in one run, and what it has released. */
final class Holdings {
  private static final int MAX_OBJECTS = 300_000;
  private static final int MAX_NUMBERS = 50_000;

  /** Names an object alike in all runs: the so-manyth of its class that one line has received. */
  record Name(CodeObserver.Line line, Class<?> type, int ordinal) {}

  /** One call that gives an object up. */
  record Release(Name name, String method) {}

  private static final class Held {
    final Name name;

    /** How often it was received, less how often it was returned. */
    int holds;

    boolean retained;
    boolean released;

    Held(Name name) {
      this.name = name;
    }
  }

  private final IdentityHashMap<Object, Held> objects = new IdentityHashMap<>();
  private final Map<Name, Integer> ordinals = new HashMap<>();
  private final Set<Long> numbers = new HashSet<>();
  private final List<Release> releases = new ArrayList<>();
  private volatile long latestNumber;
  private boolean overflowed;

  void received(Object value, CodeObserver.Line line) {
    if (value instanceof Long number) {
      received(number);
    } else if (!holdsNothing(value)) {
      hold(value, line);
    }
  }

  private synchronized void hold(Object value, CodeObserver.Line line) {
    Held held = objects.get(value);
    if (held == null) {
      if (objects.size() == MAX_OBJECTS) {
        overflowed = true;
        return;
      }
      held =
          new Held(
              new Name(
                  line,
                  value.getClass(),
                  ordinals.merge(new Name(line, value.getClass(), 0), 1, Integer::sum)));
      objects.put(value, held);
    }
    held.holds++;
  }

  void received(long number) {
    // A loop mostly gets the same address again and again.
    if (number != latestNumber && !Access.isNull(number)) {
      hold(number);
    }
  }

  private synchronized void hold(long number) {
    latestNumber = number;
    if (numbers.size() < MAX_NUMBERS) {
      numbers.add(number);
    } else if (AddressIndex.containing(number) != null) {
      overflowed |= numbers.size() == MAX_OBJECTS;
      if (!overflowed) {
        numbers.add(number & -Long.BYTES); // No block starts within a word.
      }
    }
  }

  /** A test's own allocator, say, only passes what it gets on to the library that called it. */
  synchronized void returning(Object value) {
    Held held = objects.get(value);
    if (held != null && held.holds > 0) {
      held.holds--;
    }
  }

  synchronized void releasing(Object value, String method) {
    Held held = objects.get(value);
    if (held != null) {
      held.released = true;
      releases.add(new Release(held.name, method));
    }
  }

  synchronized @Nullable Name nameOf(Object value) {
    Held held = objects.get(value);
    return held == null ? null : held.name;
  }

  /** Returns a test of whether this run has received an object, which keeps no object alive. */
  synchronized Predicate<Name> hasReceived() {
    Map<Name, Integer> counts = Map.copyOf(ordinals);
    return name -> name.ordinal <= counts.getOrDefault(new Name(name.line, name.type, 0), 0);
  }

  synchronized void retaining(Object value) {
    Held held = objects.get(value);
    if (held != null) {
      held.retained = true;
    }
  }

  /** Tells whether the test has held too much to keep track of. */
  synchronized boolean overflowed() {
    return overflowed;
  }

  synchronized List<Release> releases() {
    return List.copyOf(releases);
  }

  synchronized List<Object> roots() {
    List<Object> roots = new ArrayList<>(numbers);
    objects.forEach(
        (object, held) -> {
          if (held.holds > 0) {
            roots.add(object);
          }
        });
    return roots;
  }

  /** Tells whether the test has done all that it does to give an object up. */
  synchronized boolean isDoneWith(Object object) {
    Held held = objects.get(object);
    return held != null && held.released && !held.retained;
  }

  /**
   * Makes the calls to release that the clean run made and this one did not reach, as a {@code
   * finally} would have. It calls nothing that the test does not call itself, on nothing but
   * objects that are picked.
   */
  void finishLike(List<Release> clean, Predicate<Object> picked) {
    Map<Name, Object> byName = new HashMap<>();
    Map<Release, Integer> made = new HashMap<>();
    synchronized (this) {
      objects.forEach((object, held) -> byName.put(held.name, object));
      releases.forEach(release -> made.merge(release, 1, Integer::sum));
    }
    for (Release release : clean) {
      Object object = byName.get(release.name);
      if (object != null && made.merge(release, -1, Integer::sum) < 0) {
        boolean done = picked.test(object) && call(object, release.method);
        synchronized (this) {
          Held held = requireNonNull(objects.get(object));
          held.released = done;
          held.retained |= !done;
        }
      }
    }
  }

  private static boolean call(Object object, String name) {
    try {
      Method method = ReflectionSupport.findMethod(object.getClass(), name).orElseThrow();
      ReflectionSupport.invokeMethod(method, object);
      return true;
    } catch (Throwable cannot) {
      return false; // Then the object still counts as a way to its memory.
    }
  }

  private static boolean holdsNothing(Object value) {
    Class<?> type = value.getClass();
    return type.getClassLoader() == null
        && (value instanceof CharSequence
            || value instanceof Character
            || value instanceof Boolean
            || value instanceof Enum
            || (value instanceof Number && !(value instanceof AtomicLong))
            || (type.isArray() && type.getComponentType().isPrimitive() && type != long[].class));
  }
}

package dev.tinyheap.agent.observe;

import dev.tinyheap.agent.weave.Internals;
import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.heap.check.Access;
import dev.tinyheap.heap.check.AddressIndex;
import dev.tinyheap.heap.memory.Memory;
import dev.tinyheap.heap.memory.SystemMemory;
import java.util.ArrayDeque;
import java.util.Collection;
import java.util.Collections;
import java.util.Deque;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * One search for blocks, from objects and addresses through fields, arrays and the blocks' own
 * bytes. It runs none of the objects' code. In doubt, a block counts as reached.
 */
public final class Reachability {
  private static final int MAX_OBJECTS = 500_000;
  private static final long MAX_SCANNED_BYTES = 1 << 18;

  private final Internals internals;
  private final ClassValue<Pointers> pointers;
  private final NavigableMap<Long, Leak> byAddress = new TreeMap<>();
  private final IdentityHashMap<Object, Leak> byHandle = new IdentityHashMap<>();
  private final Set<Leak> unreached = Collections.newSetFromMap(new IdentityHashMap<>());
  private final Frontier objects = new Frontier();
  private final Deque<Leak> blocks = new ArrayDeque<>();
  private final long lowest;
  private final long highest;
  private int nearby = Integer.MAX_VALUE;
  private Set<Leak> awaited = unreached;
  private Predicate<Object> avoided = unused -> false;
  private @Nullable Predicate<Object> sought;

  /** The objects that have been met, of which each is visited once, in that order. */
  private static final class Frontier {
    private final IdentityHashMap<Object, Object> met = new IdentityHashMap<>();
    private final ArrayDeque<Object> waiting = new ArrayDeque<>();

    void add(Object object) {
      if (met.put(object, object) == null) {
        waiting.addLast(object);
      }
    }

    int visited() {
      return met.size() - waiting.size();
    }
  }

  Reachability(Internals internals, ClassValue<Pointers> pointers, List<Leak> leaks) {
    this.pointers = pointers;
    this.internals = internals;
    unreached.addAll(leaks);
    for (Leak leak : leaks) {
      if (leak.handle() instanceof Number number) {
        byAddress.put(number.longValue(), leak);
      } else if (leak.handle() instanceof Leak.Parts parts) {
        parts.addresses().forEach(part -> byAddress.put(part, leak));
      } else if (leak.handle() != null) {
        byHandle.put(leak.handle(), leak);
      }
      if (leak.address() != 0) {
        byAddress.put(leak.address(), leak);
      }
    }
    Map.Entry<Long, Leak> last = byAddress.lastEntry();
    lowest = last == null ? Long.MAX_VALUE : byAddress.firstKey();
    highest = last == null ? 0 : last.getKey() + last.getValue().bytes();
  }

  /** Tells whether a value could be a block's address or handle, or lead to one. */
  public static boolean mayHoldMemory(Object value) {
    if (value instanceof Long number) {
      return number < -1 || !Access.isNull(number);
    }
    Class<?> type = value.getClass();
    return type.getClassLoader() != null
        || !(value instanceof CharSequence
            || value instanceof Character
            || value instanceof Boolean
            || value instanceof Enum
            || value instanceof Class
            || (value instanceof Number && !(value instanceof AtomicLong))
            || (type.isArray() && type.getComponentType().isPrimitive() && type != long[].class));
  }

  public boolean hasReached(Leak leak) {
    return !unreached.contains(leak);
  }

  /** Has the search go into none of these objects, unless one is itself a block's handle. */
  public Reachability avoiding(Predicate<Object> deadEnds) {
    avoided = deadEnds;
    return this;
  }

  /** Has the search end once it has reached these, so that it says nothing of the others. */
  public Reachability until(Collection<Leak> enough) {
    awaited = Collections.newSetFromMap(new IdentityHashMap<>());
    awaited.addAll(enough);
    return this;
  }

  /** Has the search end after so many objects, and count the rest as not reached. */
  public Reachability within(int objectCount) {
    nearby = objectCount;
    return this;
  }

  /** Tells whether the roots lead to such an object. In doubt they do. */
  public boolean finds(Collection<?> roots, Predicate<Object> wanted) {
    sought = wanted;
    from(roots);
    return sought == null;
  }

  /** Searches on from objects, boxed addresses, and classes that stand for their static fields. */
  public Reachability from(Collection<?> roots) {
    return from(roots, unused -> false, unused -> false);
  }

  /**
   * Searches on, but not into what the test is done with, unless a library holds that too.
   *
   * @param isTests picks the objects that hold things only for the test, such as its lists
   */
  public Reachability from(
      Collection<?> roots, Predicate<Object> isDone, Predicate<Object> isTests) {
    Frontier held = new Frontier();
    roots.forEach(held::add);
    try {
      while (!held.waiting.isEmpty() && withinBudget(held)) {
        Object object = held.waiting.removeFirst();
        if (isDone.test(object)) {
          continue;
        }
        if (object instanceof Class<?> type) {
          Pointers.staticsOf(type, internals).stream()
              .filter(value -> !(value instanceof Class))
              .forEach(held::add);
        } else if (isTests.test(object)) {
          visit(object, held);
        } else {
          objects.add(object);
        }
      }
      while ((sought != null || !awaited.isEmpty())
          && !(objects.waiting.isEmpty() && blocks.isEmpty())
          && objects.visited() < nearby
          && withinBudget(objects)) {
        if (objects.waiting.isEmpty()) {
          scan(blocks.remove());
        } else {
          visit(objects.waiting.removeFirst(), objects);
        }
      }
    } catch (LinkageError fieldOfAnAbsentType) {
      giveUp();
    }
    return this;
  }

  private void giveUp() {
    unreached.clear();
    sought = null;
  }

  private boolean withinBudget(Frontier frontier) {
    if (frontier.visited() > MAX_OBJECTS) {
      giveUp();
    }
    return frontier.visited() <= MAX_OBJECTS;
  }

  private void visit(Object object, Frontier next) {
    reach(byHandle.isEmpty() ? null : byHandle.get(object));
    if (sought != null && sought.test(object)) {
      sought = null;
    }
    if (avoided.test(object)) {
      return;
    }
    if (object instanceof long[] numbers) {
      for (long number : numbers) {
        point(number);
      }
    } else if (object instanceof Object[] array) {
      for (Object element : array) {
        follow(element, next);
      }
    } else {
      Pointers fields = pointers.get(object.getClass());
      for (long offset : fields.numbers) {
        point(internals.longAt(object, offset));
      }
      for (long offset : wantsEveryObject() ? fields.references : fields.leads) {
        follow(internals.referenceAt(object, offset), next);
      }
    }
  }

  /** Many objects lead nowhere, and remembering one costs more than reading it. */
  private void follow(@Nullable Object object, Frontier next) {
    if (object != null && (wantsEveryObject() || !pointers.get(object.getClass()).none)) {
      next.add(object);
    }
  }

  private boolean wantsEveryObject() {
    return !byHandle.isEmpty() || sought != null;
  }

  private void point(long address) {
    if (address < lowest || address > highest) {
      return;
    }
    Map.Entry<Long, Leak> below = byAddress.floorEntry(address);
    if (below != null && address - below.getKey() <= below.getValue().bytes()) {
      reach(below.getValue());
    }
  }

  private void reach(@Nullable Leak leak) {
    if (leak != null && unreached.remove(leak)) {
      awaited.remove(leak);
      blocks.add(leak);
    }
  }

  /** Looks for addresses in a block, at any alignment. */
  private void scan(Leak block) {
    if (AddressIndex.containing(block.address()) == null) {
      // C may have freed it unseen, so it must not be read. It could point to any of its own kind.
      unreached.removeIf(
          other -> other.info().api() == Api.MALLOC && block.info().api() == Api.MALLOC);
      return;
    }
    if (block.info().kind().backing() == AllocationKind.Backing.STAND_IN) {
      return;
    }
    Memory memory = SystemMemory.memory();
    long end = block.address() + Math.min(block.bytes(), MAX_SCANNED_BYTES);
    for (long at = memory.findWord(block.address(), end, lowest, highest);
        at < end;
        at = memory.findWord(at + 1, end, lowest, highest)) {
      point(memory.getLong(at));
    }
  }
}

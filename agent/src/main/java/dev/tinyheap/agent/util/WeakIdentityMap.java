package dev.tinyheap.agent.util;

import java.lang.ref.Reference;
import java.lang.ref.ReferenceQueue;
import java.lang.ref.WeakReference;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.BiConsumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** A concurrent map that knows its keys by identity and does not keep them alive. */
public final class WeakIdentityMap<K, V> {
  private final Map<Key<K>, V> entries = new ConcurrentHashMap<>();
  private final ReferenceQueue<K> collected = new ReferenceQueue<>();

  private static final class Key<K> extends WeakReference<K> {
    private final int hash;

    Key(K referent, @Nullable ReferenceQueue<K> queue) {
      super(referent, queue);
      hash = System.identityHashCode(referent);
    }

    @Override
    public boolean equals(@Nullable Object other) {
      K referent = get();
      return this == other
          || (other instanceof Key<?> that && referent != null && that.get() == referent);
    }

    @Override
    public int hashCode() {
      return hash;
    }
  }

  public @Nullable V get(K key) {
    return entries.isEmpty() ? null : entries.get(new Key<>(key, null));
  }

  /** Returns the value that the key had. */
  public @Nullable V put(K key, V value) {
    for (Reference<?> gone = collected.poll(); gone != null; gone = collected.poll()) {
      entries.remove(gone);
    }
    return entries.put(new Key<>(key, collected), value);
  }

  public @Nullable V remove(K key) {
    return entries.isEmpty() ? null : entries.remove(new Key<>(key, null));
  }

  public void removeValues(Predicate<V> unwanted) {
    if (!entries.isEmpty()) {
      entries.values().removeIf(unwanted);
    }
  }

  public void forEach(BiConsumer<K, V> action) {
    entries.forEach(
        (key, value) -> {
          K referent = key.get();
          if (referent != null) {
            action.accept(referent, value);
          }
        });
  }
}

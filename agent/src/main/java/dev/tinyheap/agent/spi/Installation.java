package dev.tinyheap.agent.spi;

import dev.tinyheap.agent.weave.Internals;
import dev.tinyheap.agent.weave.Transformer;
import org.jspecify.annotations.Nullable;

/** What the agent hands to a source. */
public record Installation(Internals internals, Transformer transformer) {
  /**
   * Follows a chain of instance fields, whoever declares them. Returns null if one of them holds
   * null.
   */
  public @Nullable Object read(Object start, String... fields) throws NoSuchFieldException {
    Object value = start;
    for (int i = 0; i < fields.length && value != null; i++) {
      value = internals.read(Fields.of(value.getClass(), fields[i]), value);
    }
    return value;
  }

  public long readLong(Object start, String... fields) throws NoSuchFieldException {
    return read(start, fields) instanceof Long value ? value : 0;
  }
}

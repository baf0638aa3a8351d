package dev.tinyheap.heap.fault;

import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.allocation.AllocationKind.Backing;
import java.util.Collections;
import java.util.Map;
import java.util.WeakHashMap;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * A request that TinyHeap refuses. Libraries tell a lack of memory by the error's type and its
 * first words, so the error begins as the real one does.
 *
 * @param used how many bytes are in use, for the messages that say so
 * @param reason TinyHeap's own part of the message
 */
public record Shortage(long bytes, long used, long limit, String reason, boolean injected) {
  /** By identity, since a library may copy an error's message, or rewrite it. */
  private static final Map<Throwable, Shortage> THROWN =
      Collections.synchronizedMap(new WeakHashMap<>());

  /** Returns what this very error was thrown for, if it is one of ours. */
  public static @Nullable Shortage behind(@Nullable Throwable error) {
    return error instanceof OutOfMemoryError ? THROWN.get(error) : null;
  }

  /** Makes the error that the JDK throws when it has no memory of this kind. */
  public OutOfMemoryError error(AllocationKind kind, StackTraceElement[] stack) {
    return error(OutOfMemoryError::new, wordsOf(kind), stack);
  }

  /**
   * Makes the error of a library.
   *
   * @param words the library's own message, or null if it has none
   */
  public OutOfMemoryError error(
      Function<String, OutOfMemoryError> type, @Nullable String words, StackTraceElement[] stack) {
    OutOfMemoryError error = type.apply(words == null ? reason : words + ". " + reason);
    error.setStackTrace(stack);
    THROWN.put(error, this);
    return error;
  }

  private @Nullable String wordsOf(AllocationKind kind) {
    return switch (kind.api()) {
      // Unsafe rounds up to whole words before it asks.
      case UNSAFE, CONFINED_ARENA, SHARED_ARENA, GLOBAL_ARENA ->
          "Unable to allocate "
              + (bytes > Long.MAX_VALUE - 7 ? bytes : (bytes + 7) & -8)
              + " bytes";
      case DIRECT_BUFFER, AUTO_ARENA, NETTY, ARROW, NETTY_HEAP, JETTY ->
          kind.backing() == Backing.EXTERNAL
              ? "Java heap space"
              : "Cannot reserve "
                  + bytes
                  + " bytes of direct buffer memory (allocated: "
                  + used
                  + ", limit: "
                  + limit
                  + ")";
      case MAPPED_FILE -> "Map failed";
      // zlib's error has no message, and the others are worded by their callers.
      case INFLATER, DEFLATER, HEAP, POOL, MALLOC, NATIVE_HANDLE, NATIVE_LIBRARY -> null;
    };
  }
}

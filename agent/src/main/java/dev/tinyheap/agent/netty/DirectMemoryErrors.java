package dev.tinyheap.agent.netty;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.spi.Rethrow;
import dev.tinyheap.agent.weave.Call;
import dev.tinyheap.agent.weave.Interceptor;
import dev.tinyheap.agent.weave.Internals;
import dev.tinyheap.heap.fault.Shortage;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import org.jspecify.annotations.Nullable;

/**
 * Gives a failure the type and the words that Netty's own would have. These depend on where each
 * copy of Netty has chosen to get its direct memory.
 */
public final class DirectMemoryErrors {
  private final Internals internals;

  public DirectMemoryErrors(Internals internals) {
    this.internals = internals;
  }

  /** Returns what to throw in place of an error, for a direct buffer or its allocator. */
  OutOfMemoryError asFrom(Object owner, OutOfMemoryError error) {
    Class<?> type = owner.getClass();
    while (!type.getPackageName().endsWith("netty.buffer")) {
      type = type.getSuperclass();
    }
    String platform = type.getPackageName().replaceFirst("buffer$", "util.internal.");
    try {
      OutOfMemoryError own =
          reword(Class.forName(platform + "PlatformDependent", true, type.getClassLoader()), error);
      return own != null ? own : error;
    } catch (ClassNotFoundException unknown) {
      return error;
    }
  }

  /** For the methods of {@code PlatformDependent}, whose own limit comes before the system's. */
  public Interceptor atNettysLimit() {
    return new Interceptor() {
      @Override
      protected void after(Call call) {
        Throwable thrown = call.thrown();
        if (thrown != null) {
          // An arena's error arrives wrapped.
          Throwable error = thrown instanceof OutOfMemoryError ? thrown : thrown.getCause();
          OutOfMemoryError own = error == null ? null : reword(call.owner(), error);
          if (own != null) {
            throw own;
          }
        }
      }
    };
  }

  /** Returns null if the error is none of ours, or if Netty would pass on the JDK's. */
  private @Nullable OutOfMemoryError reword(Class<?> platform, Throwable error) {
    Shortage shortage = Shortage.behind(error);
    if (shortage == null) {
      return null;
    }
    Object cleaner = constant(platform, "CLEANER");
    String source = cleaner == null ? "" : cleaner.getClass().getSimpleName();
    // Late versions count a ByteBuffer too, but only once the JDK has granted it.
    boolean countsFirst =
        constant(platform, "DIRECT_MEMORY_COUNTER") != null
            && (constant(platform, "USE_DIRECT_BUFFER_NO_CLEANER") != null
                || source.matches("DirectCleaner|CleanerJava2.*"));
    if (countsFirst) {
      return shortage.error(
          message -> outOfDirectMemory(platform, message),
          "failed to allocate "
              + shortage.bytes()
              + " byte(s) of direct memory (used: "
              + shortage.used()
              + ", max: "
              + shortage.limit()
              + ")",
          error.getStackTrace());
    }
    return source.endsWith("Linker")
        ? shortage.error(
            OutOfMemoryError::new,
            "malloc(2) failed to allocate " + shortage.bytes() + " bytes",
            error.getStackTrace())
        : null;
  }

  /** Its constructor is not public, and its module may not be open. */
  private OutOfMemoryError outOfDirectMemory(Class<?> platform, String message) {
    try {
      Class<?> type =
          Class.forName(
              platform.getPackageName() + ".OutOfDirectMemoryError",
              true,
              platform.getClassLoader());
      MethodHandle constructor =
          ((MethodHandles.Lookup)
                  requireNonNull(constant(MethodHandles.Lookup.class, "IMPL_LOOKUP")))
              .findConstructor(type, MethodType.methodType(void.class, String.class));
      return (OutOfMemoryError) constructor.invoke(message);
    } catch (ReflectiveOperationException unknown) {
      return new OutOfMemoryError(message);
    } catch (Throwable e) {
      throw Rethrow.unchecked(e);
    }
  }

  private @Nullable Object constant(Class<?> type, String name) {
    try {
      return internals.read(type.getDeclaredField(name), null);
    } catch (NoSuchFieldException notInThisVersion) {
      return null;
    }
  }
}

package dev.tinyheap.agent.watch;

import dev.tinyheap.heap.check.Access;
import dev.tinyheap.heap.check.AccessFilter;
import dev.tinyheap.heap.check.DiagnosedError;
import dev.tinyheap.heap.check.Diagnosis;
import dev.tinyheap.heap.check.UnmappedRanges;
import dev.tinyheap.heap.engine.Engine;
import dev.tinyheap.heap.layout.Region;
import org.jspecify.annotations.Nullable;

/** Checks a read or write before it happens. */
public final class AccessGuard {
  private AccessGuard() {}

  public static void check(long address, long bytes, int mode) {
    if (!AccessFilter.inNewestBlock(address, bytes) && !AccessFilter.clears(address, bytes)) {
      lookCloser(null, address, bytes, mode);
    }
  }

  public static void checkScoped(@Nullable Object scope, long address, long bytes, int mode) {
    if (!AccessFilter.clears(address, bytes)) {
      lookCloser(scope, address, bytes, mode);
    }
  }

  /** Follows a copy that has passed its checks. A {@code from} of 0 stands for the Java heap. */
  public static void copied(long from, long to, long bytes) {
    Region region =
        AccessFilter.isMeticulous() && bytes > 0 ? AccessFilter.suspect(to, bytes) : null;
    if (region != null) {
      Engine.of(region).copied(from, to, bytes);
    }
  }

  private static void lookCloser(@Nullable Object scope, long address, long bytes, int mode) {
    Region region = AccessFilter.suspect(address, bytes);
    if (region != null) {
      examine(region, scope, address, bytes, mode);
    } else if (Access.isNull(address) && bytes > 0 && !isClosed(scope)) {
      // Thrown even where that ends the JVM: so would the access, and without a word.
      throw Router.record(
          null, Diagnosis.nullAddress(address, Access.describe(mode, bytes), "accessed"));
    } else if (UnmappedRanges.overlap(address, bytes) && !isClosed(scope)) {
      DiagnosedError error = UnmappedRanges.check(address, bytes, mode);
      if (error != null) {
        throw Router.record(null, error);
      }
    }
  }

  private static void examine(
      Region region, @Nullable Object scope, long address, long bytes, int mode) {
    Engine engine = Engine.of(region);
    if (engine.isRetired() && !isChecked(ThreadState.current().watch())) {
      return;
    }
    DiagnosedError error = engine.checkAccess(region, address, bytes, mode);
    if (error != null && !isClosed(scope)) {
      Router.report(engine, error);
    }
  }

  private static boolean isChecked(@Nullable WatchScope watch) {
    return watch != null && watch.heap.engine.config.checkAccess;
  }

  /** The JDK refuses a closed arena's memory itself, with an exception that code may rely on. */
  private static boolean isClosed(@Nullable Object scope) {
    try {
      return scope != null
          && !(boolean)
              Class.forName("java.lang.foreign.MemorySegment$Scope")
                  .getMethod("isAlive")
                  .invoke(scope);
    } catch (ReflectiveOperationException | IllegalArgumentException noSuchScope) {
      return false;
    }
  }
}

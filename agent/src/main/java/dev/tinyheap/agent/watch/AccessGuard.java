package dev.tinyheap.agent.watch;

import dev.tinyheap.heap.check.AccessFilter;
import dev.tinyheap.heap.check.DiagnosedError;
import dev.tinyheap.heap.engine.Engine;
import dev.tinyheap.heap.layout.Region;
import org.jspecify.annotations.Nullable;

/** Checks a read or write before it happens. */
public final class AccessGuard {
  private AccessGuard() {}

  public static void check(long address, long bytes, int mode) {
    Region region =
        AccessFilter.inNewestBlock(address, bytes) || AccessFilter.clears(address, bytes)
            ? null
            : AccessFilter.suspect(address, bytes);
    if (region != null) {
      examine(region, null, address, bytes, mode);
    }
  }

  public static void checkScoped(@Nullable Object scope, long address, long bytes, int mode) {
    Region region =
        AccessFilter.clears(address, bytes) ? null : AccessFilter.suspect(address, bytes);
    if (region != null) {
      examine(region, scope, address, bytes, mode);
    }
  }

  private static void examine(
      Region region, @Nullable Object scope, long address, long bytes, int mode) {
    DiagnosedError error = Engine.of(region).checkAccess(region, address, bytes, mode);
    if (error != null && !isClosed(scope)) {
      Router.report(Engine.of(region), error);
    }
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

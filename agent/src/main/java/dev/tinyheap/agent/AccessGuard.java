package dev.tinyheap.agent;

import dev.tinyheap.heap.internal.Misuse;
import dev.tinyheap.heap.internal.Region;
import dev.tinyheap.heap.internal.Shadows;
import org.jspecify.annotations.Nullable;

/** Checks a read or write before it happens. */
final class AccessGuard {
  private AccessGuard() {}

  static void check(long address, long bytes, int mode) {
    Region region =
        Shadows.inNewestBlock(address, bytes) || Shadows.clears(address, bytes)
            ? null
            : Shadows.suspect(address, bytes);
    if (region != null) {
      examine(region, null, address, bytes, mode);
    }
  }

  static void checkScoped(@Nullable Object scope, long address, long bytes, int mode) {
    Region region = Shadows.clears(address, bytes) ? null : Shadows.suspect(address, bytes);
    if (region != null) {
      examine(region, scope, address, bytes, mode);
    }
  }

  private static void examine(
      Region region, @Nullable Object scope, long address, long bytes, int mode) {
    Misuse error = region.engine().checkAccess(region, address, bytes, mode);
    if (error != null && !isClosed(scope)) {
      Router.report(region.engine(), error);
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

package dev.tinyheap.agent.malloc;

import java.util.Locale;

/** The functions of the C allocator. */
enum CFunction {
  MALLOC(1),
  CALLOC(2),
  REALLOC(2),
  FREE(1),
  ALIGNED_ALLOC(2),
  POSIX_MEMALIGN(3),
  STRDUP(1);

  final int arity;

  CFunction(int arity) {
    this.arity = arity;
  }

  String symbol() {
    return name().toLowerCase(Locale.ROOT);
  }
}

// The address ranges of TinyHeap's own heaps. Every free in a library asks here, with the
// parameter or without, so nearly all must get their answer without the lock.
#include <stdlib.h>

#include "tinyheap.h"

enum { GRANULE_BITS = 20, GRANULES = 1 << 16 };

// How many regions touch each granule of the address space, folded onto this table.
static atomic_uint touching[GRANULES];

static Range *regions;
static size_t count;

static void count_granules(Range region, int change) {
  for (uintptr_t at = region.start >> GRANULE_BITS; at <= region.end >> GRANULE_BITS; at++) {
    touching[at % GRANULES] += (unsigned)change;
  }
}

bool regions_add(Range region) {
  lock();
  Range *grown = realloc(regions, (count + 1) * sizeof *regions);
  if (grown) {
    regions = grown;
    regions[count++] = region;
    count_granules(region, 1);
  }
  unlock();
  return grown;
}

void regions_remove(uintptr_t start) {
  lock();
  for (size_t i = count; i-- > 0;) {
    if (regions[i].start == start) {
      count_granules(regions[i], -1);
      regions[i] = regions[--count];
      break;
    }
  }
  unlock();
}

uintptr_t regions_end_of(const void *address) {
  uintptr_t at = (uintptr_t)address, end = 0;
  if (touching[(at >> GRANULE_BITS) % GRANULES] == 0) return 0;
  lock();
  for (size_t i = 0; i < count && !end; i++) {
    if (at >= regions[i].start && at < regions[i].end) end = regions[i].end;
  }
  unlock();
  return end;
}

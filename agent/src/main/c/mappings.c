// The anonymous memory that watched libraries have mapped. It is never a leak, but may hold the
// only pointer to a block, as a cache's table does.
#include <stdlib.h>

#include "tinyheap.h"

Mapping *all_mappings;

static void insert(Mapping **link, Range range) {
  Mapping *mapping = malloc(sizeof *mapping);
  if (mapping) {
    *mapping = (Mapping){*link, range};
    *link = mapping;
  }
}

bool mappings_remove(Range gone) {
  bool any = false;
  lock();
  for (Mapping **link = &all_mappings, *at; (at = *link);) {
    Range old = at->range;
    if (old.end <= gone.start || old.start >= gone.end) {
      link = &at->next;
      continue;
    }
    any = true;
    *link = at->next;
    free(at);
    if (old.start < gone.start) insert(link, (Range){old.start, gone.start});
    if (old.end > gone.end) insert(link, (Range){gone.end, old.end});
  }
  unlock();
  return any;
}

void mappings_add(Range range) {
  lock();
  mappings_remove(range);
  insert(&all_mappings, range);
  unlock();
}

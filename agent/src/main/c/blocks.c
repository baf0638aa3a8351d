// The table of blocks, their guards and their quarantine.
//
// A block comes from the C allocator and has no header, so a free that passes us by harms nothing.
// A freed one keeps its bytes, since poison would turn a second close into a crash.
#include <malloc.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "tinyheap.h"

enum {
  BUCKETS = 1 << 20,
  SLAB_BYTES = 1 << 18,
  GUARD_BYTE = 0xFB,
  SMALL_GUARD = 64,
  LARGE_GUARD = 256,
  LARGE_BLOCK = 8 << 10,
  QUARANTINED_BLOCKS = 4096,
  QUARANTINED_BYTES = 32 << 20,
  CHECKSUM_BYTES = 64 << 10,
  ZEROED_ALIGNED_BYTES = 1 << 20,
  MAX_ERRORS = 100
};

_Atomic uint64_t has_news;
List waiting_blocks, fresh_blocks, known_blocks;

static Block *_Atomic buckets[BUCKETS];
static Block *spare_records;
static uint64_t clock_ticks;

// Apart, so that one large block does not push out all the small ones.
static List quarantines[2];

static Event *events;
static size_t first_event, event_count, event_room, error_count;
static uint64_t takes = 1;

// ---- Records and lists

// Records lie apart from the C heap, where an overflow could reach them.
static Block *new_record(void) {
  if (!spare_records) {
    Block *slab =
        mmap(NULL, SLAB_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (slab == MAP_FAILED) return NULL;
    for (size_t i = 1; i < SLAB_BYTES / sizeof *slab; i++) slab[i - 1].newer = &slab[i];
    spare_records = slab;
  }
  Block *record = spare_records;
  spare_records = record->newer;
  return record;
}

static List *list_of(const Block *block) {
  switch (block->state) {
    case WAITING: return &waiting_blocks;
    case FRESH: return &fresh_blocks;
    case QUARANTINED: return &quarantines[block->size >= LARGE_BLOCK];
    default: return &known_blocks;
  }
}

static void join_list(Block *block, State state) {
  block->state = state;
  List *list = list_of(block);
  block->stamp = ++clock_ticks;
  block->older = list->newest;
  block->newer = NULL;
  *(list->newest ? &list->newest->newer : &list->oldest) = block;
  list->newest = block;
  list->count++;
  list->bytes += block->size;
  if (state == FRESH && !has_news) has_news = true;
}

static void leave_list(Block *block) {
  List *list = list_of(block);
  *(block->older ? &block->older->newer : &list->oldest) = block->newer;
  *(block->newer ? &block->newer->older : &list->newest) = block->older;
  list->count--;
  list->bytes -= block->size;
}

// Neighbours in memory are neighbours here, which spares the processor's cache.
static Block *_Atomic *bucket_of(const void *address) {
  uintptr_t at = (uintptr_t)address;
  return &buckets[((at >> 6) + (at >> 26) * 40503) % BUCKETS];
}

static Block *find(const void *address) {
  Block *block = *bucket_of(address);
  while (block && block->address != address) block = block->next_in_bucket;
  return block;
}

static void forget(Block *block) {
  Block *_Atomic *bucket = bucket_of(block->address);
  Block *before = *bucket;
  if (before == block) {
    atomic_store_explicit(bucket, block->next_in_bucket, memory_order_release);
  } else {
    while (before->next_in_bucket != block) before = before->next_in_bucket;
    before->next_in_bucket = block->next_in_bucket;
  }
  leave_list(block);
  block->newer = spare_records;
  spare_records = block;
}

// ---- Events

static Event event_of(EventKind kind, const Block *block) {
  return (Event){kind,
                 block->serial,
                 (uintptr_t)block->address,
                 block->size,
                 .allocated = block->allocated,
                 .freed = block->freed};
}

void post_event(Event event) {
  lock();
  if (event_count == event_room) {
    Event *grown = realloc(events, (2 * event_room + 64) * sizeof *events);
    if (grown) {
      events = grown;
      event_room = 2 * event_room + 64;
    }
  }
  if (event_count < event_room) events[event_count++] = event;
  has_news = true;
  unlock();
}

static void post_error(EventKind kind, Block *block, size_t damage, Origin now) {
  Event event = event_of(kind, block);
  event.damage = damage;
  event.now = now;
  block->damaged = true;
  if (error_count++ < MAX_ERRORS) post_event(event);
}

// Most blocks come and go before Java asks, so it is only told that their thread has allocated.
static void announce(Thread *self, void *thread) {
  if (self->announced != thread || self->announced_in != takes) {
    self->announced = thread;
    self->announced_in = takes;
    post_event((Event){ALLOCATING_THREAD, .now.thread = thread});
  }
}

size_t take_events(Event *into, size_t room) {
  size_t taken = 0;
  lock();
  while (taken < room && first_event < event_count) into[taken++] = events[first_event++];
  if (first_event == event_count) first_event = event_count = error_count = 0;
  while (taken < room && fresh_blocks.oldest) {
    Block *block = fresh_blocks.oldest;
    into[taken++] = event_of(ALLOCATED, block);
    leave_list(block);
    join_list(block, REPORTED);
  }
  takes++;
  unlock();
  return taken;
}

// Not part of the take: until Java has dealt with the events, its other threads must wait for that.
void blocks_clear_news(void) {
  lock();
  has_news = event_count > 0 || fresh_blocks.oldest;
  unlock();
}

// ---- Checks

static size_t guard_size(size_t size) { return size < LARGE_GUARD ? SMALL_GUARD : LARGE_GUARD; }

// Any change of one word changes it. It may read up to seven bytes of a guard.
uint64_t checksum(const void *start, size_t size) {
  uint64_t sum = 0, sum_of_sums = 0;
  for (size_t at = 0; at < size; at += sizeof sum) {
    uint64_t word;
    memcpy(&word, (const char *)start + at, sizeof word);
    sum += word;
    sum_of_sums += sum;
  }
  return sum + (sum_of_sums << 1);
}

static uint64_t checksum_of_freed(const Block *block) {
  return checksum(block->address, block->size < CHECKSUM_BYTES ? block->size : CHECKSUM_BYTES);
}

static void check(Block *block, Origin now) {
  if (block->damaged) return;
  const unsigned char *guard = (unsigned char *)block->address + block->size;
  size_t reach = guard_size(block->size);
  if (block->state == QUARANTINED) {
    if (block->checksum != checksum_of_freed(block)) post_error(WRITE_AFTER_FREE, block, 0, now);
  } else if (guard[0] != GUARD_BYTE || memcmp(guard, guard + 1, reach - 1)) {
    while (reach > 1 && guard[reach - 1] == GUARD_BYTE) reach--;
    post_error(OVERFLOW, block, reach, now);
  }
}

uint64_t blocks_now(void) {
  lock();
  uint64_t now = clock_ticks;
  unlock();
  return now;
}

void blocks_verify(uint64_t since) {
  List *lists[] = {&fresh_blocks, &known_blocks, &quarantines[0], &quarantines[1]};
  lock();
  for (size_t i = 0; i < COUNT(lists); i++) {
    for (Block *block = lists[i]->newest; block && block->stamp > since; block = block->older) {
      check(block, (Origin){0});
    }
  }
  unlock();
}

// ---- Allocation

// Zeroed, since pointers that an earlier block has left in it would hide leaks.
static char *guarded_memory(size_t size, size_t alignment) {
  size_t total;
  if (__builtin_add_overflow(size, guard_size(size), &total)) return NULL;
  char *address = alignment ? memalign(alignment, total) : calloc(1, total);
  if (address) {
    if (alignment && size <= ZEROED_ALIGNED_BYTES) memset(address, 0, size);
    memset(address + size, GUARD_BYTE, guard_size(size));
  }
  return address;
}

static void drop_unseen_free(const void *address) {
  Block *stale = find(address);
  if (stale) {
    if (stale->state == REPORTED) post_event(event_of(FREED, stale));
    forget(stale);
  }
}

// Returns false, having freed the memory, if there is no room for its record.
static bool enter(Block model) {
  drop_unseen_free(model.address);
  Block *block = new_record();
  if (!block) {
    free(model.address);
    return false;
  }
  Block *_Atomic *bucket = bucket_of(model.address);
  *block = model;
  block->next_in_bucket = *bucket;
  atomic_store_explicit(bucket, block, memory_order_release);
  join_list(block, model.state);
  return true;
}

void *blocks_allocate(size_t size, size_t alignment, Origin origin, State state, Thread *self) {
  char *address = guarded_memory(size, alignment);
  if (!address) return NULL;
  lock();
  if (state == FRESH) announce(self, origin.thread);
  bool entered = enter((Block){.address = address,
                               .size = size,
                               .serial = ++clock_ticks,
                               .state = state,
                               .waiter = self,
                               .allocated = origin});
  unlock();
  return entered ? address : NULL;
}

void blocks_stop_waiting(Thread *self, Origin origin) {
  lock();
  if (origin.thread) announce(self, origin.thread);
  for (Block *block = waiting_blocks.oldest, *next; block; block = next) {
    next = block->newer;
    if (block->waiter == self) {
      block->allocated.java = origin.java;
      block->allocated.thread = origin.thread;
      leave_list(block);
      join_list(block, origin.thread ? FRESH : UNOWNED);
    }
  }
  unlock();
}

bool blocks_find(const void *address, size_t *size, bool *is_freed) {
  if (!*bucket_of(address)) return false;
  lock();
  const Block *block = find(address);
  if (block) {
    *size = block->size;
    *is_freed = block->state == QUARANTINED;
  }
  unlock();
  return block;
}

static void quarantine(Block *block, Origin origin) {
  check(block, origin);
  leave_list(block);
  block->freed = origin;
  block->checksum = checksum_of_freed(block);
  join_list(block, QUARANTINED);
  List *list = list_of(block);
  while (list->count > QUARANTINED_BLOCKS || list->bytes > QUARANTINED_BYTES) {
    Block *oldest = list->oldest;
    check(oldest, (Origin){0});
    // Beyond a damaged guard may lie the allocator's own data, over which it would abort.
    char *address = oldest->damaged ? NULL : oldest->address;
    forget(oldest);
    free(address);
  }
}

// Returns the block unless it has been freed before, which is then reported.
static Block *find_live(const void *address, Origin origin) {
  Block *block = find(address);
  if (block && block->state != QUARANTINED) return block;
  if (block) post_error(DOUBLE_FREE, block, 0, origin);
  return NULL;
}

void blocks_free(void *address, Origin origin) {
  lock();
  Block *block = find_live(address, origin);
  if (block) {
    if (block->state == REPORTED) post_event(event_of(FREED, block));
    quarantine(block, origin);
  }
  unlock();
}

// A block always moves, so that a write through its old address shows. It stays its first owner's.
void *blocks_move(void *address, size_t size, Origin origin) {
  lock();
  Block *old = find_live(address, origin);
  char *moved = old ? guarded_memory(size, 0) : NULL;
  if (moved) {
    memcpy(moved, address, size < old->size ? size : old->size);
    Block model = *old;
    model.address = moved;
    model.size = size;
    model.damaged = false;
    if (enter(model))
      quarantine(old, origin);
    else
      moved = NULL;
  }
  unlock();
  return moved;
}

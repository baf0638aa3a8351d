// Finds the blocks that nothing in native code points to, and groups them into lost objects. Any
// aligned word that holds an address inside a block counts as a pointer to it.
#include <dlfcn.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tinyheap.h"

enum { PAGE = 4096, CHUNK = 16 * PAGE, BUSY_STACK_BYTES = 64 << 10 };

// What a block's mark may be, besides the index of its lost object's first block.
enum { REACHED = REACHABLE, UNREACHED = -2, UNREACHED_CANDIDATE = -3 };

static int own_memory = -1;
static size_t static_tls_size = PAGE;

// The state of a scan, which holds the lock throughout.
static Block **by_address, **pending;
static size_t block_count, pending_count, candidates_left;
static intptr_t current_mark;
static uintptr_t buffer[CHUNK / sizeof(uintptr_t)];

bool scan_start(void) {
  void (*static_tls)(size_t *, size_t *) = dlsym(RTLD_DEFAULT, "_dl_get_tls_static_info");
  size_t alignment;
  if (static_tls) static_tls(&static_tls_size, &alignment);
  if (own_memory < 0) own_memory = open("/proc/self/mem", O_RDONLY | O_CLOEXEC);
  return own_memory >= 0;
}

// Reads memory that may be gone or protected, without a crash. Returns how much there was.
static size_t read_safely(void *into, uintptr_t from, size_t size) {
  ssize_t got = pread(own_memory, into, size, (off_t)from);
  return got < 0 ? 0 : (size_t)got;
}

static uintptr_t word_at(uintptr_t address) {
  uintptr_t word = 0;
  read_safely(&word, address, sizeof word);
  return word;
}

static void reach(Block *block) {
  if (block->mark == UNREACHED_CANDIDATE)
    candidates_left--;
  else if (block->mark != UNREACHED || current_mark != REACHED)
    return;
  block->mark = current_mark;
  pending[pending_count++] = block;
}

static void follow_pointer(uintptr_t word) {
  if (word < (uintptr_t)by_address[0]->address) return;
  size_t low = 0, high = block_count;
  while (high - low > 1) {
    size_t middle = (low + high) / 2;
    *((uintptr_t)by_address[middle]->address <= word ? &low : &high) = middle;
  }
  size_t offset = word - (uintptr_t)by_address[low]->address;
  if (offset == 0 || offset < by_address[low]->size) reach(by_address[low]);
}

// Other threads go on writing meanwhile.
__attribute__((no_sanitize_thread)) static void follow_words(const uintptr_t *words, size_t size) {
  for (size_t i = 0; i < size / sizeof *words; i++) follow_pointer(words[i]);
}

static void follow_range(uintptr_t start, uintptr_t end) {
  start = (start + sizeof(uintptr_t) - 1) & -sizeof(uintptr_t);
  for (; start < end && candidates_left > 0; start += CHUNK) {
    follow_words(buffer, read_safely(buffer, start, end - start < CHUNK ? end - start : CHUNK));
  }
}

static void follow_pending(void) {
  while (pending_count > 0) {
    const Block *block = pending[--pending_count];
    uintptr_t start = (uintptr_t)block->address;
    // Its library may have protected a whole page of it.
    if (block->size >= PAGE)
      follow_range(start, start + block->size);
    else if (candidates_left > 0)
      follow_words((const uintptr_t *)start, block->size);
  }
}

// ---- Roots

// Below the stack pointer lies what has returned, which would hide leaks. The system tells it for
// a thread that waits.
static uintptr_t live_stack_start(const Thread *thread) {
  char text[256];
  snprintf(text, sizeof text, "/proc/self/task/%d/syscall", thread->task);
  int file = open(text, O_RDONLY | O_CLOEXEC);
  ssize_t length = file < 0 ? 0 : read(file, text, sizeof text - 1);
  if (file >= 0) close(file);
  text[length < 0 ? 0 : length] = 0;
  char *before_pc = strrchr(text, ' ');
  if (before_pc) *before_pc = 0;
  char *before_sp = strrchr(text, ' ');
  uintptr_t sp = before_sp ? strtoull(before_sp, NULL, 16) : 0;
  bool is_known = sp >= thread->stack.start && sp < thread->stack.end;
  return is_known ? sp : thread->stack.end - BUSY_STACK_BYTES;
}

// A thread's vector of TLS blocks has two words for each library, and its length before it.
static void follow_thread_locals(const Thread *thread, const Library *library) {
  const size_t entry = 2 * sizeof(uintptr_t);
#ifdef __x86_64__
  uintptr_t vector = word_at(thread->pointer + sizeof(uintptr_t));
#else
  uintptr_t vector = word_at(thread->pointer);
#endif
  if (library->tls_module > word_at(vector - entry)) return;
  uintptr_t start = word_at(vector + library->tls_module * entry);
  if (start && start != UINTPTR_MAX) follow_range(start, start + library->tls_size);
}

static void follow_thread(const Thread *thread) {
  follow_pointer((uintptr_t)thread->argument);
  if (thread->key_values) {
    follow_words((const uintptr_t *)thread->key_values, PTHREAD_KEYS_MAX * sizeof(void *));
  }
  if (!thread->stack.end) return;
  // Except for the first thread's, the top of a stack holds the thread-local variables that have a
  // fixed place.
  if (thread->pointer >= thread->stack.start && thread->pointer < thread->stack.end) {
    follow_range(thread->start ? live_stack_start(thread) : thread->stack.end - static_tls_size,
                 thread->stack.end);
  }
  for (const Library *library = all_libraries; library; library = library->next) {
    if (library->loaded && library->role >= UNWATCHED && library->tls_size) {
      follow_thread_locals(thread, library);
    }
  }
}

// A library may reserve far more than it touches.
static void follow_mapping(Range range) {
  static unsigned char resident[1 << 16];
  size_t page = (size_t)getpagesize(), stretch = COUNT(resident) * page;
  for (uintptr_t at = range.start; at < range.end && candidates_left > 0; at += stretch) {
    size_t size = range.end - at < stretch ? range.end - at : stretch;
    if (mincore((void *)at, size, resident)) continue;
    for (size_t i = 0; i < size / page; i++) {
      if (resident[i] & 1) follow_range(at + i * page, at + (i + 1) * page);
    }
  }
}

static uint64_t checksum_of_live(const Block *block) {
  size_t size = block->size < CHUNK ? block->size : CHUNK;
  if (size < PAGE) return checksum(block->address, size);
  return checksum(buffer, read_safely(buffer, (uintptr_t)block->address, size & -sizeof *buffer));
}

static void follow_roots(const uintptr_t *held, size_t held_count) {
  current_mark = REACHED;
  for (size_t i = 0; i < held_count; i++) follow_pointer(held[i]);
  for (char **variable = environ; variable && *variable; variable++) {
    follow_pointer((uintptr_t)*variable);  // putenv keeps its argument.
  }
  for (const Library *library = all_libraries; library; library = library->next) {
    for (size_t i = 0; library->loaded && library->role >= UNWATCHED && i < COUNT(library->data);
         i++) {
      follow_range(library->data[i].start, library->data[i].end);
    }
  }
  for (const Thread *thread = all_threads; thread; thread = thread->next) follow_thread(thread);
  follow_pending();
  for (const Mapping *mapping = all_mappings; mapping; mapping = mapping->next) {
    follow_mapping(mapping->range);
    follow_pending();
  }
  // Java may hold any block that is not being judged. But what an earlier test has lost is full of
  // dangling pointers, so such a block counts only if it has been written to since.
  for (size_t i = 0; i < block_count && candidates_left > 0; i++) {
    Block *block = by_address[i];
    if (block->mark == UNREACHED &&
        (block->state != ABANDONED || block->checksum != checksum_of_live(block))) {
      reach(block);
      follow_pending();
    }
  }
}

// ---- Lost objects

static void claim_from(Block *leader, size_t index) {
  current_mark = (intptr_t)index;
  reach(leader);
  follow_pending();
}

// Each block that no earlier one leads to claims all that it leads to. A later one may lead to an
// earlier one, but not the other way round. So they claim again, the latest first.
static void group(Block **candidates, Fate *fates, size_t count) {
  size_t lost = candidates_left;
  for (size_t i = 0; i < count; i++) {
    if (candidates[i] && candidates[i]->mark == UNREACHED_CANDIDATE) claim_from(candidates[i], i);
  }
  for (size_t i = 0; i < count; i++) {
    fates[i].leader = candidates[i] ? candidates[i]->mark : REACHABLE;
    if (fates[i].leader != REACHABLE) candidates[i]->mark = UNREACHED_CANDIDATE;
  }
  candidates_left = lost;
  for (size_t i = count; i-- > 0;) {
    if (fates[i].leader == (int64_t)i) claim_from(candidates[i], i);
  }
  for (size_t i = 0; i < count; i++) {
    if (candidates[i]) fates[i].leader = candidates[i]->mark;
  }
}

static int compare_addresses(const void *one, const void *other) {
  const char *a = (*(Block *const *)one)->address, *b = (*(Block *const *)other)->address;
  return (a > b) - (a < b);
}

static int compare_serials(const void *one, const void *other) {
  int64_t a = *(const int64_t *)one, b = *(const int64_t *)other;
  return (a > b) - (a < b);
}

static void list_blocks(Block **candidates, Fate *fates, size_t count) {
  const List *lists[] = {&waiting_blocks, &fresh_blocks, &known_blocks};
  block_count = candidates_left = 0;
  for (size_t i = 0; i < COUNT(lists); i++) {
    for (Block *block = lists[i]->oldest; block; block = block->newer) {
      by_address[block_count++] = block;
      Fate *fate = bsearch(&block->serial, fates, count, sizeof *fates, compare_serials);
      block->mark = fate ? UNREACHED_CANDIDATE : UNREACHED;
      if (fate) {
        candidates[fate - fates] = block;
        candidates_left++;
        fate->address = (uintptr_t)block->address;
        fate->size = block->size;
      }
    }
  }
  qsort(by_address, block_count, sizeof *by_address, compare_addresses);
}

// The fates come with their serials, in rising order. One that has been freed is REACHABLE.
// Returns false if there is no memory for the scan.
bool scan(Fate *fates, size_t count, const uintptr_t *held, size_t held_count) {
  lock();
  size_t total = waiting_blocks.count + fresh_blocks.count + known_blocks.count;
  by_address = calloc(2 * total + count + 1, sizeof *by_address);
  bool has_memory = by_address;
  if (has_memory) {
    pending = by_address + total;
    Block **candidates = pending + total;
    list_blocks(candidates, fates, count);
    if (candidates_left > 0) follow_roots(held, held_count);
    group(candidates, fates, count);
    free(by_address);
  }
  unlock();
  return has_memory;
}

// The serials are in rising order.
void abandon(const int64_t *serials, size_t count) {
  lock();
  size_t left = count;
  for (Block *block = known_blocks.newest; block && left > 0; block = block->older) {
    if (bsearch(&block->serial, serials, count, sizeof *serials, compare_serials)) {
      block->state = ABANDONED;
      block->checksum = checksum_of_live(block);
      left--;
    }
  }
  unlock();
}

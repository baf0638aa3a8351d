// The functions that stand in for the C library's, and the table of who gets which.
#include <dlfcn.h>
#include <errno.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tinyheap.h"

// A Java stack costs more than all the rest, so a place that frees often soon goes without.
enum { FREES_WITH_JAVA_STACK = 20 };

atomic_bool tests_are_running, java_decides_failures;
atomic_uint test_number;
_Atomic uint64_t omissions[OMISSIONS];

// ---- Allocating

// Finds out whose request this is. Returns false if it is to fail.
static bool examine(Thread *self, Caller caller, size_t size, Origin *origin, State *state) {
  bool may_fail = java_decides_failures && size > 0;
  // A sweep knows an allocation again by its stack, so that must be exact.
  *origin = (Origin){.native = native_stack(self, caller, may_fail)};
  *state = UNOWNED;
  if (!tests_are_running || (origin->native && origin->native->is_foreign)) return true;
  JvmAccess access = jvm_describe(self, origin);
  if (access == IN_CRITICAL_REGION) {
    *state = WAITING;
    self->has_waiting_blocks = true;
    self->waiting_at = origin->native;
  } else if (origin->thread) {
    *state = FRESH;
  } else {
    omissions[access == NO_JAVA_THREAD ? ON_NATIVE_THREAD : UNKNOWN_THREAD]++;
    return true;
  }
  if (may_fail && access != MAY_CALL) omissions[NOT_FAILED]++;
  return !may_fail || access != MAY_CALL || !jvm_refuses(size, *origin);
}

// Returns NULL if the call comes from within a hook.
static Thread *enter_hook(void) {
  Thread *self = current_thread();
  if (!self || self->busy) return NULL;
  self->busy = true;
  return self;
}

static void *leave_hook(Thread *self, void *result, int earlier_errno) {
  self->busy = false;
  errno = result ? earlier_errno : ENOMEM;
  return result;
}

// The memory is zeroed unless it is aligned.
static void *allocate(size_t size, size_t alignment, Caller caller) {
  int earlier_errno = errno;
  Thread *self = enter_hook();
  if (!self) return alignment ? memalign(alignment, size) : calloc(1, size);
  Origin origin;
  State state;
  bool granted = examine(self, caller, size, &origin, &state);
  void *address = granted ? blocks_allocate(size, alignment, origin, state, self) : NULL;
  return leave_hook(self, address, earlier_errno);
}

static bool is_power_of_two(size_t number) { return number && !(number & (number - 1)); }

static size_t product(size_t count, size_t size) {
  return __builtin_mul_overflow(count, size, &size) ? SIZE_MAX : size;
}

static void *hook_malloc(size_t size) { return allocate(size, 0, CALLER); }

static void *hook_calloc(size_t count, size_t size) {
  return allocate(product(count, size), 0, CALLER);
}

// The real functions know best what to make of a bad alignment.
static void *hook_memalign(size_t alignment, size_t size) {
  return is_power_of_two(alignment) ? allocate(size, alignment, CALLER) : memalign(alignment, size);
}

static void *hook_aligned_alloc(size_t alignment, size_t size) {
  if (!is_power_of_two(alignment)) return aligned_alloc(alignment, size);
  return allocate(size, alignment, CALLER);
}

static int hook_posix_memalign(void **result, size_t alignment, size_t size) {
  if (!is_power_of_two(alignment) || alignment < sizeof(void *)) return EINVAL;
  void *address = allocate(size, alignment, CALLER);
  if (address) *result = address;
  return address ? 0 : ENOMEM;
}

static void *hook_valloc(size_t size) { return allocate(size, (size_t)getpagesize(), CALLER); }

static char *copy_text(const char *text, size_t length, Caller caller) {
  char *copy = allocate(length + 1, 0, caller);
  return copy ? memcpy(copy, text, length) : NULL;
}

static char *hook_strdup(const char *text) { return copy_text(text, strlen(text), CALLER); }

static char *hook_strndup(const char *text, size_t limit) {
  return copy_text(text, strnlen(text, limit), CALLER);
}

// ---- Freeing and resizing, which any library may do to any block

static bool frees_rarely(Stack *place) {
  if (!place) return false;
  if (place->frees_in != test_number) {
    place->frees_in = test_number;
    place->frees = 0;
  }
  return place->frees < FREES_WITH_JAVA_STACK && ++place->frees;
}

static Origin origin_of_free(Caller caller, bool is_error) {
  Origin origin = {0};
  Thread *self = enter_hook();
  if (self) {
    origin.native = native_stack(self, caller, is_error);
    if (tests_are_running && (is_error || frees_rarely(origin.native))) jvm_describe(self, &origin);
    self->busy = false;
  }
  return origin;
}

static void release(void *address, Caller caller) {
  size_t size;
  bool is_freed;
  if (blocks_find(address, &size, &is_freed)) {
    int earlier_errno = errno;
    blocks_free(address, origin_of_free(caller, is_freed));
    errno = earlier_errno;
  } else if (regions_end_of(address)) {
    post_event((Event){HEAP_BLOCK_FREED, .address = (uintptr_t)address});
  } else {
    free(address);
  }
}

static void hook_free(void *address) {
  if (address) release(address, CALLER);
}

// Only growth is made to fail, since glibc never fails to shrink a block.
static void *resize_block(void *address, size_t size, bool may_fail, bool is_freed, Caller caller) {
  int earlier_errno = errno;
  Origin origin;
  State unused;
  Thread *self = may_fail && java_decides_failures ? enter_hook() : NULL;
  if (self) {
    bool granted = examine(self, caller, size, &origin, &unused);
    return leave_hook(self, granted ? blocks_move(address, size, origin) : NULL, earlier_errno);
  }
  void *moved = blocks_move(address, size, origin_of_free(caller, is_freed));
  errno = moved ? earlier_errno : ENOMEM;
  return moved;
}

// Only Java knows the size of a heap's block. What is copied from beyond its end does no harm.
static void *move_out_of_heap(void *address, size_t readable, size_t size, bool watched,
                              Caller caller) {
  void *moved = watched ? allocate(size, 0, caller) : malloc(size);
  if (moved) {
    memcpy(moved, address, size < readable ? size : readable);
    release(address, caller);
  }
  return moved;
}

static void *resize(void *address, size_t size, bool watched, Caller caller) {
  if (!address) return watched ? allocate(size, 0, caller) : malloc(size);
  size_t old_size;
  bool is_freed;
  bool is_block = blocks_find(address, &old_size, &is_freed);
  uintptr_t end = is_block ? 0 : regions_end_of(address);
  if (!is_block && !end) return realloc(address, size);
  if (size == 0) {
    release(address, caller);
    return NULL;
  }
  if (!is_block) return move_out_of_heap(address, end - (uintptr_t)address, size, watched, caller);
  return resize_block(address, size, watched && !is_freed && size > old_size, is_freed, caller);
}

static void *hook_realloc(void *address, size_t size) {
  return resize(address, size, false, CALLER);
}

static void *hook_watched_realloc(void *address, size_t size) {
  return resize(address, size, true, CALLER);
}

static void *hook_reallocarray(void *address, size_t count, size_t size) {
  return resize(address, product(count, size), true, CALLER);
}

// Code may use all that this gives it, so the guard must not count.
static size_t hook_malloc_usable_size(void *address) {
  size_t size;
  bool is_freed;
  if (blocks_find(address, &size, &is_freed)) return size;
  return regions_end_of(address) ? 0 : malloc_usable_size(address);
}

// ---- Mapping

static Range pages_of(void *start, size_t size) {
  size_t page = (size_t)getpagesize();
  return (Range){(uintptr_t)start, (uintptr_t)start + ((size + page - 1) & -page)};
}

static void *hook_mmap(void *at, size_t size, int protection, int flags, int file, off_t offset) {
  void *start = mmap(at, size, protection, flags, file, offset);
  if (start != MAP_FAILED && flags & MAP_ANONYMOUS) mappings_add(pages_of(start, size));
  return start;
}

static int hook_munmap(void *start, size_t size) {
  mappings_remove(pages_of(start, size));
  return munmap(start, size);
}

static void *hook_mremap(void *old, size_t old_size, size_t size, int flags, void *at) {
  lock();  // Another thread may be given the old address at once.
  void *start = mremap(old, old_size, size, flags, at);
  if (start != MAP_FAILED && mappings_remove(pages_of(old, old_size)))
    mappings_add(pages_of(start, size));
  unlock();
  return start;
}

// ---- Loading and ending

// The JVM looks a symbol up before it calls a library that has no _init. The call of the real
// function must stay a tail call, since that looks at its caller.
static void *hook_dlsym(void *library, const char *name) {
  libraries_refresh(true);
  return dlsym(library, name);
}

void __assert_fail(const char *, const char *, unsigned, const char *) __attribute__((noreturn));

static void hook_assert_fail(const char *text, const char *file, unsigned line, const char *in) {
  write_last_stack("assert");
  __assert_fail(text, file, line, in);
}

static void hook_abort(void) {
  write_last_stack("abort");
  abort();
}

static void hook_exit(int status) {
  write_last_stack("exit");
  exit(status);
}

static void hook_immediate_exit(int status) {
  write_last_stack("_exit");
  _exit(status);
}

enum {
  WATCHED = 1 << DEPENDENCY | 1 << MATCHED,
  THE_JDK = 1 << JDK,
  EVERYONE = WATCHED | THE_JDK | 1 << UNWATCHED | 1 << RUNTIME
};

// C++'s new is seen as the malloc of the C++ library, which is a dependency like any other.
const Patch patches[] = {
    {"malloc", WATCHED, malloc, hook_malloc, true},
    {"calloc", WATCHED, calloc, hook_calloc, true},
    {"realloc", WATCHED, realloc, hook_watched_realloc, true},
    {"reallocarray", WATCHED, reallocarray, hook_reallocarray, true},
    {"memalign", WATCHED, memalign, hook_memalign, true},
    {"aligned_alloc", WATCHED, aligned_alloc, hook_aligned_alloc, true},
    {"posix_memalign", WATCHED, posix_memalign, hook_posix_memalign, true},
    {"valloc", WATCHED, valloc, hook_valloc, true},
    {"strdup", WATCHED, strdup, hook_strdup, true},
    {"__strdup", WATCHED, strdup, hook_strdup, true},
    {"strndup", WATCHED, strndup, hook_strndup, true},
    {"__strndup", WATCHED, strndup, hook_strndup, true},
    {"mmap", WATCHED, mmap, hook_mmap, false},
    {"mmap64", WATCHED, mmap64, hook_mmap, false},
    {"munmap", WATCHED, munmap, hook_munmap, false},
    {"mremap", WATCHED, mremap, hook_mremap, false},
    {"pthread_create", WATCHED, pthread_create, create_thread, false},
    {"pthread_setspecific", WATCHED, pthread_setspecific, set_key_value, false},
    {"__assert_fail", WATCHED, __assert_fail, hook_assert_fail, false},
    // The JVM calls one of these from its handler of a crash.
    {"abort", WATCHED | THE_JDK, abort, hook_abort, false},
    {"exit", WATCHED | THE_JDK, exit, hook_exit, false},
    {"_exit", WATCHED | THE_JDK, _exit, hook_immediate_exit, false},
    {"dlsym", THE_JDK, dlsym, hook_dlsym, false},
    {"free", EVERYONE, free, hook_free, false},
    {"realloc", EVERYONE, realloc, hook_realloc, false},
    {"malloc_usable_size", EVERYONE, malloc_usable_size, hook_malloc_usable_size, false}};

const size_t patch_count = COUNT(patches);

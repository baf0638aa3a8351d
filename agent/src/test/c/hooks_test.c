// Tests of the C code with no JVM. SanitizersTest, in tests/natives, builds and runs them.
// The argument is a library that exports helper_allocate.
#include <alloca.h>
#include <dlfcn.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../../main/c/tinyheap.h"

#define CHECK(condition) \
  ((condition) ? (void)0 : (printf("line %d: %s\n", __LINE__, #condition), exit(1)))

static void *(*hook_malloc)(size_t), *(*hook_calloc)(size_t, size_t);
static void *(*hook_realloc)(void *, size_t), (*hook_free)(void *);
static int (*hook_posix_memalign)(void **, size_t, size_t);
static size_t (*hook_usable_size)(void *);
static const char *plugin;

// The JVM's part, as the tests want it.
static JvmAccess jvm_access = MAY_CALL;
static bool jvm_says_no;

JvmAccess jvm_describe(Thread *self, Origin *origin) {
  if (jvm_access == MAY_CALL) origin->thread = self;
  return jvm_access;
}

bool jvm_refuses(size_t size, Origin origin) { return jvm_says_no; }

static void *hook(const char *name) {
  const Patch *patch = patches;
  while (strcmp(patch->name, name)) patch++;
  return patch->hook;
}

static Event taken[1 << 16];
static size_t taken_count;

// Takes all events, keeps those of one kind, and returns their number.
static size_t take(EventKind kind) {
  Event event;
  for (taken_count = 0; take_events(&event, 1);) {
    if (event.kind == kind) taken[taken_count++] = event;
  }
  return taken_count;
}

static void impossible_requests_fail(void) {
  void *block = NULL;
  CHECK(!hook_malloc(SIZE_MAX - 8) && errno == ENOMEM);
  CHECK(!hook_calloc(SIZE_MAX / 2, 4));
  CHECK(hook_posix_memalign(&block, 24, 8) == EINVAL && !block);
  block = hook_malloc(0);
  CHECK(block && !hook_realloc(block, SIZE_MAX) && hook_usable_size(block) == 0);
  CHECK(!hook_realloc(block, 0) && take(ALLOCATED) == 0);
}

static void each_error_is_told_once(void) {
  for (size_t size = 0; size < 600; size += 13) {
    uint64_t start = blocks_now();
    char *over = hook_malloc(size), *stale = hook_malloc(size + 1);
    memset(over, 1, size);
    blocks_verify(start);
    CHECK(take(OVERFLOW) == 0);
    over[size + 2] = 0;
    blocks_verify(start);
    hook_free(over);
    CHECK(take(OVERFLOW) == 1 && taken[0].size == size && taken[0].damage == 3);
    hook_free(stale);
    blocks_verify(start);
    CHECK(take(WRITE_AFTER_FREE) == 0);
    stale[size] = 1;
    blocks_verify(start);
    blocks_verify(start);
    CHECK(take(WRITE_AFTER_FREE) == 1 && taken[0].address == (uintptr_t)stale);
    hook_free(stale);
    CHECK(!hook_realloc(stale, 8) && take(DOUBLE_FREE) == 2);
  }
}

static void java_decides_only_where_it_may_be_called(void) {
  java_decides_failures = jvm_says_no = true;
  CHECK(!hook_malloc(8) && errno == ENOMEM);
  jvm_access = IN_CRITICAL_REGION;
  void *block = hook_malloc(8);
  CHECK(block && take(ALLOCATED) == 0 && omissions[NOT_FAILED] == 1);
  jvm_access = MAY_CALL;
  blocks_stop_waiting(current_thread(), (Origin){.thread = current_thread()});
  CHECK(take(ALLOCATED) == 1 && !hook_realloc(block, 9));
  java_decides_failures = jvm_says_no = false;
  hook_free(block);
  CHECK(take(FREED) == 1);
}

static void blocks_of_a_heap_never_reach_the_allocator(void) {
  static char heap[100] = "kept";
  CHECK(regions_add((Range){(uintptr_t)heap, (uintptr_t)heap + sizeof heap}));
  char *moved = hook_realloc(heap, 5000);
  CHECK(!strcmp(moved, "kept"));
  hook_free(heap + 99);
  hook_free(moved);
  CHECK(take(HEAP_BLOCK_FREED) == 2 && taken[1].address == (uintptr_t)heap + 99);
  CHECK(!regions_end_of(heap + sizeof heap));
  regions_remove((uintptr_t)heap);
  CHECK(!regions_end_of(heap));
}

static void unmapping_the_middle_leaves_both_ends(void) {
  mappings_add((Range){4096, 16384});
  CHECK(mappings_remove((Range){8192, 12288}) && !mappings_remove((Range){8192, 12288}));
  CHECK(mappings_remove((Range){0, 8192}) && mappings_remove((Range){12288, 20480}));
  CHECK(!all_mappings);
}

enum { NODES = 24 };

// Links random blocks, and compares what the scan says with the closure of the links.
static void lost_objects_match_a_model(unsigned seed) {
  char **nodes[NODES];
  bool leads[NODES][NODES] = {0};
  Fate fates[NODES];
  for (int i = 0; i < NODES; i++) nodes[i] = hook_malloc(i % 5 ? 16 : 5000);
  CHECK(take(ALLOCATED) == NODES);
  for (int i = 0; i < NODES; i++) {
    fates[i].serial = (int64_t)taken[i].serial;
    leads[i][i] = true;
    for (int link = 0, to; link < 2 && (to = rand_r(&seed) % (NODES * 3 / 2)) < NODES; link++) {
      nodes[i][link] = (char *)nodes[to] + rand_r(&seed) % 16;
      leads[i][to] = true;
    }
  }
  for (int via = 0; via < NODES; via++) {
    for (int i = 0; i < NODES * NODES; i++) {
      leads[i / NODES][i % NODES] |= leads[i / NODES][via] && leads[via][i % NODES];
    }
  }
  CHECK(scan(fates, NODES, (uintptr_t *)nodes, 1));
  for (int i = 0; i < NODES; i++) {
    int64_t leader = fates[i].leader;
    CHECK((leader == REACHABLE) == leads[0][i]);
    CHECK(leader == REACHABLE || (leads[leader][i] && fates[leader].leader == leader));
    for (int other = 0; leader == i && other < NODES; other++) {
      CHECK(!leads[other][i] || leads[i][other]);  // Nothing outside of its own ring leads to it.
    }
    hook_free(nodes[i]);
  }
}

static void an_abandoned_block_is_a_root_only_once_it_changes(void) {
  void **old = hook_malloc(16), *lost = *old = hook_malloc(16);
  CHECK(take(ALLOCATED) == 2);
  Fate fate = {.serial = (int64_t)taken[1].serial};
  CHECK(scan(&fate, 1, NULL, 0) && fate.leader == REACHABLE);
  abandon((int64_t *)&taken[0].serial, 1);
  CHECK(scan(&fate, 1, NULL, 0) && fate.leader == 0 && fate.address == (uintptr_t)lost);
  old[1] = old;
  CHECK(scan(&fate, 1, NULL, 0) && fate.leader == REACHABLE);
  hook_free(old);
  hook_free(lost);
}

__attribute__((noinline)) static int compare_stacks(void) {
  Stack *quick = native_stack(current_thread(), CALLER, false);
  CHECK(quick == native_stack(current_thread(), CALLER, true));
  return quick->length;
}

__attribute__((noinline)) static int descend(int depth, size_t extra) {
  char *room = alloca(extra + 1);
  __asm__ volatile("" : : "r"(memset(room, 0, extra + 1)) : "memory");
  int length = depth ? descend(depth - 1, extra) : compare_stacks();
  __asm__ volatile("" : : : "memory");
  return length;
}

static void remembered_frame_sizes_give_the_unwinders_stack(void) {
  int base = descend(0, 0);
  for (int i = 0; i < 300; i++) {
    int expected = base + i % 100;
    CHECK(descend(i % 100, i < 200 ? 0 : (size_t)i) == (expected < 64 ? expected : 64));
  }
}

static void a_snapshot_ignores_only_what_it_knows_to_be_data(void) {
  enum { CODE = 0, METHOD = 1, DATA = 2 };
  uintptr_t words[] = {1500, 7, 0};
  Thread thread = {.stack = {(uintptr_t)words, (uintptr_t)(words + 3)}, .walks = 1000};
  Caller top = {1100, (uintptr_t)words};
  Stack *java = java_stack(words, 1);
  generated_code = (Range){1000, 2000};
  for (; !recall_java_stack(&thread, top); words[DATA]++) remember_java_stack(&thread, top, java);
  CHECK(words[DATA] == 2);
  words[METHOD]++;
  CHECK(!recall_java_stack(&thread, top));
  words[METHOD]--;
  for (int i = 0; i < 3; i++) {
    words[CODE]++;
    CHECK(!recall_java_stack(&thread, top));
    remember_java_stack(&thread, top, java);
  }
  test_number++;
  CHECK(!recall_java_stack(&thread, top));
  free(thread.snapshots);
}

static void *churn(void *seed) {
  unsigned char *blocks[32] = {0};
  size_t sizes[32] = {0};
  for (int i = 0; i < 20000; i++) {
    int slot = rand_r(seed) % 32;
    size_t size = (size_t)rand_r(seed) % (i % 100 ? 300 : 30000);
    CHECK(!sizes[slot] || (blocks[slot][0] == slot && blocks[slot][sizes[slot] - 1] == slot));
    if (i % 2) {
      blocks[slot] = hook_realloc(blocks[slot], size);
      CHECK(!size || !sizes[slot] || blocks[slot][0] == slot);
    } else {
      hook_free(blocks[slot]);
      CHECK(!hook_posix_memalign((void **)&blocks[slot], 64, size) &&
            (uintptr_t)blocks[slot] % 64 == 0);
    }
    if ((sizes[slot] = size)) memset(blocks[slot], slot, size);
  }
  for (int slot = 0; slot < 32; slot++) hook_free(blocks[slot]);
  return NULL;
}

static void threads_share_the_table(void) {
  pthread_t threads[6];
  unsigned seeds[COUNT(threads)] = {1, 2, 3, 4, 5, 6};
  for (size_t i = 0; i < COUNT(threads); i++)
    CHECK(!create_thread(&threads[i], NULL, churn, &seeds[i]));
  for (int i = 0; i < 50; i++) {
    Fate fate = {.serial = take(ALLOCATED) ? (int64_t)taken[0].serial : 0};
    CHECK(scan(&fate, 1, NULL, 0));
  }
  for (size_t i = 0; i < COUNT(threads); i++) pthread_join(threads[i], NULL);
  CHECK(fresh_blocks.count + known_blocks.count == 0 && !all_threads->next);
  blocks_verify(0);
  for (Event event; take_events(&event, 1);) CHECK(event.kind <= FREED);
}

#ifndef __SANITIZE_THREAD__  // It does not know the loader's lock.
static atomic_bool loading_is_over;

static void *refresh_meanwhile(void *unused) {
  while (!loading_is_over) libraries_refresh(false);
  return NULL;
}

static void a_library_is_patched_each_time_it_is_loaded(void) {
  pthread_t other;
  libraries_start("/no/jdk/");
  CHECK(libraries_watch("libhelper*"));
  pthread_create(&other, NULL, refresh_meanwhile, NULL);
  for (int i = 0; i < 100; i++) {
    void *library = dlopen(plugin, i % 2 ? RTLD_LAZY : RTLD_NOW);
    void *block = ((void *(*)(size_t))dlsym(library, "helper_allocate"))(11);
    CHECK(take(ALLOCATED) == 1 && taken[0].size == 11);
    CHECK(library_at(taken[0].allocated.native->words[0])->role == MATCHED);
    dlclose(library);
    ((void (*)(void *))dlsym(RTLD_DEFAULT, "free"))(block);
    CHECK(take(FREED) == 1);
  }
  loading_is_over = true;
  pthread_join(other, NULL);
}
#endif

int main(int count, char **arguments) {
  plugin = arguments[1];
  hook_malloc = hook("malloc");
  hook_calloc = hook("calloc");
  hook_realloc = hook("realloc");
  hook_free = hook("free");
  hook_posix_memalign = hook("posix_memalign");
  hook_usable_size = hook("malloc_usable_size");
  CHECK(threads_start() && scan_start());
  tests_are_running = true;

  impossible_requests_fail();
  each_error_is_told_once();
  java_decides_only_where_it_may_be_called();
  blocks_of_a_heap_never_reach_the_allocator();
  unmapping_the_middle_leaves_both_ends();
  for (unsigned seed = 0; seed < 300; seed++) lost_objects_match_a_model(seed);
  an_abandoned_block_is_a_root_only_once_it_changes();
  remembered_frame_sizes_give_the_unwinders_stack();
  a_snapshot_ignores_only_what_it_knows_to_be_data();
  threads_share_the_table();
#ifndef __SANITIZE_THREAD__
  a_library_is_patched_each_time_it_is_loaded();
#endif
  puts("all passed");
}

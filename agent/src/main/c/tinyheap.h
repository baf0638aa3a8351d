// The part of TinyHeap that stands between native libraries and glibc's allocator.
//
// One lock guards all state. Whoever holds it calls neither the JVM nor the dynamic loader, so any
// thread may wait for it, even one that holds up a garbage collection.
#pragma once

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define COUNT(array) (sizeof(array) / sizeof(array)[0])

typedef struct {
  uintptr_t start, end;
} Range;

// A frame as its callee sees it: where that returns to, and with which stack pointer.
typedef struct {
  uintptr_t pc, sp;
} Caller;

// ---- threads.c: what is known of each thread of the system

typedef struct Thread {
  struct Thread *next, *previous;
  Range stack;
  bool busy;  // It is in a hook, so that what it allocates is ours or the JVM's.

  // For a thread that a watched library has started.
  void *(*start)(void *);
  void *argument;
  int task;

  void **key_values;  // What watched libraries have passed to pthread_setspecific.
  uintptr_t pointer;  // The thread pointer, which leads to its thread-local variables.

  Caller outermost;  // Of its latest native stack. On a Java thread, that is generated code.

  // For snapshots.c.
  struct Snapshot *snapshots;
  int walks;

  // For jvm.c.
  int critical_regions;
  bool has_waiting_blocks;
  struct Stack *waiting_at;  // The native stack of the latest of them.
  void *platform_thread;
  void *java_frames;

  // The Java thread that was last announced as allocating, and when.
  void *announced;
  uint64_t announced_in;
} Thread;

extern Thread *all_threads;

bool threads_start(void);
void lock(void);
void unlock(void);
Thread *current_thread(void);  // NULL if there is no memory for it.
int create_thread(pthread_t *id, const pthread_attr_t *attributes, void *(*start)(void *), void *);
int set_key_value(pthread_key_t key, const void *value);

// ---- libraries.c: the loaded libraries, and the patching of their tables

// Java has the same list, in LoadedLibrary.
typedef enum {
  UNTOUCHED,  // The dynamic loader, and the vDSO.
  RUNTIME,  // The C library, and this one.
  JDK,
  UNWATCHED,
  DEPENDENCY,  // A watched library needs it.
  MATCHED
} Role;

typedef struct Library {
  struct Library *next;
  char *path, *soname;
  uintptr_t base;
  Range range, data[4];
  size_t tls_module, tls_size;
  void *file;  // A mapping of its file, which a loader may delete.
  size_t file_size;
  _Atomic Role role;
  atomic_bool loaded;
  bool needed;  // Another library has brought it in.
  bool late;  // Its code may have run before it was patched.
  bool allocates;  // It imports an allocating function, or needs a watched library.
  bool refused;  // The system would not let us patch it.
  int patched_as;
} Library;

typedef struct {
  const char *name;
  unsigned roles;  // A bit for each Role that gets this hook. The first row that fits wins.
  void *real, *hook;
  bool allocates;
} Patch;

extern Library *_Atomic all_libraries;  // The newest first. None is ever removed.
extern atomic_uint library_changes;

void libraries_start(const char *jdk_folder);
bool libraries_watch(const char *pattern);
void libraries_refresh(bool before_they_run);
Library *library_at(uintptr_t address);

static inline bool is_watched(const Library *library) { return library->role >= DEPENDENCY; }

// ---- stacks.c: call stacks, each stored once and for good

typedef struct Stack {
  struct Stack *next;
  uint64_t hash;
  int length;

  // For a native stack. Races on the last three only spoil a guess.
  bool is_foreign;  // The JDK, the loader or an unwatched library has made the call.
  atomic_int java_depth;
  atomic_uint frees, frees_in;

  uintptr_t words[];  // Return addresses, or pairs of a Java method and a position.
} Stack;

// Where a hook was called from.
#define CALLER ((Caller){(uintptr_t)__builtin_return_address(0), (uintptr_t)__builtin_dwarf_cfa()})

Stack *java_stack(const uintptr_t *words, int length);
Stack *native_stack(Thread *self, Caller caller, bool exact);
void forget_frame_sizes(void);

// ---- snapshots.c: Java stacks that repeat

extern Range generated_code;

Stack *recall_java_stack(Thread *self, Caller from_java);  // NULL if it takes a walk.
void remember_java_stack(Thread *self, Caller from_java, Stack *java);

// ---- blocks.c: the blocks of watched libraries, and what Java has yet to hear of them

typedef struct {
  Stack *native, *java;
  void *thread;  // A global reference to the Java thread.
} Origin;

// Java has the same list and layout, in Events.
typedef enum {
  NEW_THREAD,
  ALLOCATING_THREAD,
  ALLOCATED,
  FREED,
  DOUBLE_FREE,
  OVERFLOW,
  WRITE_AFTER_FREE,
  HEAP_BLOCK_FREED
} EventKind;

typedef struct {
  uint64_t kind, serial, address, size;
  uint64_t damage;  // How many bytes past its end an overflow has reached.
  Origin allocated, freed, now;
} Event;

typedef enum {
  WAITING,  // Its Java stack can be taken only once its thread has left a critical region.
  FRESH,  // Java has yet to hear of it.
  REPORTED,
  UNOWNED,  // It is no test's.
  ABANDONED,  // Its test is over.
  QUARANTINED
} State;

typedef struct Block {
  struct Block *next_in_bucket, *older, *newer;
  char *address;
  size_t size;
  uint64_t serial;
  uint64_t stamp;  // When it joined its list.
  uint64_t checksum;
  State state;
  bool damaged;
  Thread *waiter;
  Origin allocated, freed;
  intptr_t mark;  // For scan.c.
} Block;

typedef struct {
  Block *oldest, *newest;
  size_t count, bytes;
} List;

// Java reads this without a call.
extern _Atomic uint64_t has_news;
extern List waiting_blocks, fresh_blocks, known_blocks;

void *blocks_allocate(size_t size, size_t alignment, Origin origin, State state, Thread *self);
bool blocks_find(const void *address, size_t *size, bool *is_freed);
void blocks_free(void *address, Origin origin);
void *blocks_move(void *address, size_t size, Origin origin);
void blocks_stop_waiting(Thread *self, Origin origin);
uint64_t blocks_now(void);
void blocks_verify(uint64_t since);
void post_event(Event event);
size_t take_events(Event *into, size_t room);
void blocks_clear_news(void);
uint64_t checksum(const void *start, size_t size);

// ---- scan.c: which blocks nothing points to any more

#define REACHABLE (-1)

// What has become of a block. Java has the same layout, in NativeBlocks.
typedef struct {
  int64_t serial;
  int64_t leader;  // The index of the first block of its lost object, or REACHABLE.
  uint64_t address, size;
} Fate;

bool scan_start(void);
bool scan(Fate *fates, size_t count, const uintptr_t *held, size_t held_count);
void abandon(const int64_t *serials, size_t count);

// ---- mappings.c: anonymous memory that libraries have mapped

typedef struct Mapping {
  struct Mapping *next;
  Range range;
} Mapping;

extern Mapping *all_mappings;

void mappings_add(Range range);
bool mappings_remove(Range range);  // Returns whether any of it was known.

// ---- regions.c: the memory of TinyHeap's own heaps, which the C allocator must never be given

bool regions_add(Range region);
void regions_remove(uintptr_t start);
uintptr_t regions_end_of(const void *address);  // 0 if it lies in none.

// ---- hooks.c: what libraries call in place of the C library's functions

// Java has the same list, in Interposer.
typedef enum { ON_NATIVE_THREAD, UNKNOWN_THREAD, NOT_FAILED, OMISSIONS } Omission;

extern const Patch patches[];
extern const size_t patch_count;
extern atomic_bool tests_are_running, java_decides_failures;
extern atomic_uint test_number;
extern _Atomic uint64_t omissions[OMISSIONS];

// ---- last_stack.c: where the process has ended

void last_stack_goes_to(const char *path);
void write_last_stack(const char *function);

// ---- jvm.c: what hooks ask of the JVM

typedef enum {
  NO_JAVA_THREAD,
  IN_JAVA_OR_VM,  // As in a critical downcall. Any call of the JVM could corrupt it.
  IN_CRITICAL_REGION,
  MAY_CALL
} JvmAccess;

// Fills in as much of the Java stack and thread as may be asked for now.
JvmAccess jvm_describe(Thread *self, Origin *origin);
bool jvm_refuses(size_t size, Origin origin);

// Knows a Java stack again without a walk, which would take most of an allocation's time.
//
// A platform thread's Java stack follows from the words of its system stack: the return addresses
// into generated code, and the method and position in each interpreted frame. So while the words
// are the same, so is the Java stack. Most other words are data, and change. They are found as
// those that differ between two walks with the same result and the same addresses of code.
#include <stdlib.h>
#include <string.h>

#include "tinyheap.h"

enum { SNAPSHOTS = 64, MAX_WORDS = 4096, MAX_DATA_WORDS = 256, FIRST_WALKS = 200 };

typedef struct Snapshot {
  uintptr_t sp, stub;
  unsigned test;  // Compiled code comes and goes, so none is trusted for longer than a test.
  Stack *java;
  int data_count;
  uint16_t data[MAX_DATA_WORDS];
  uintptr_t words[MAX_WORDS];
} Snapshot;

Range generated_code;

// Returns how many words lie above the call into native code, or 0 if they cannot be used.
static size_t words_above(const Thread *self, Caller from_java) {
  size_t count = (self->stack.end - from_java.sp) / sizeof(uintptr_t);
  return from_java.sp >= self->stack.start && count <= MAX_WORDS ? count : 0;
}

static Snapshot *snapshot_for(const Thread *self, Caller from_java) {
  uint64_t hash = (from_java.sp * 31 + from_java.pc) * 0x9E3779B97F4A7C15;
  return &self->snapshots[(hash >> 32) % SNAPSHOTS];
}

static bool is_of(const Snapshot *snapshot, Caller from_java) {
  return snapshot->sp == from_java.sp && snapshot->stub == from_java.pc &&
         snapshot->test == test_number;
}

static bool is_code(uintptr_t word) {
  return word >= generated_code.start && word < generated_code.end;
}

Stack *recall_java_stack(Thread *self, Caller from_java) {
  Snapshot *snapshot = self->snapshots ? snapshot_for(self, from_java) : NULL;
  if (!snapshot || !snapshot->java || !is_of(snapshot, from_java)) return NULL;
  const uintptr_t *now = (const uintptr_t *)from_java.sp;
  for (int i = 0; i < snapshot->data_count; i++) {
    snapshot->words[snapshot->data[i]] = now[snapshot->data[i]];
  }
  size_t bytes = words_above(self, from_java) * sizeof *now;
  return memcmp(snapshot->words, now, bytes) ? NULL : snapshot->java;
}

// Returns false if the frames may lie differently now.
static bool learn_data_words(Snapshot *snapshot, const uintptr_t *now, size_t count) {
  for (size_t i = 0; i < count; i++) {
    if (snapshot->words[i] == now[i]) continue;
    if (is_code(snapshot->words[i]) || is_code(now[i]) || snapshot->data_count == MAX_DATA_WORDS) {
      return false;
    }
    snapshot->data[snapshot->data_count++] = (uint16_t)i;
  }
  return true;
}

// Follows a recall that has failed, and the walk that was made instead.
void remember_java_stack(Thread *self, Caller from_java, Stack *java) {
  size_t count = words_above(self, from_java);
  if (!count || !generated_code.end || (!self->snapshots && ++self->walks < FIRST_WALKS)) return;
  if (!self->snapshots && !(self->snapshots = calloc(SNAPSHOTS, sizeof(Snapshot)))) return;
  Snapshot *snapshot = snapshot_for(self, from_java);
  const uintptr_t *now = (const uintptr_t *)from_java.sp;
  if (!is_of(snapshot, from_java) || snapshot->java != java ||
      !learn_data_words(snapshot, now, count)) {
    snapshot->sp = from_java.sp;
    snapshot->stub = from_java.pc;
    snapshot->test = test_number;
    snapshot->java = java;
    snapshot->data_count = 0;
  }
  memcpy(snapshot->words, now, count * sizeof *now);
}

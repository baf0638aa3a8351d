// Takes native stacks, and stores each distinct stack once.
#include <stdlib.h>
#include <string.h>
#include <unwind.h>

#include "tinyheap.h"

enum { MAX_FRAMES = 64, BUCKETS = 1 << 16, MAX_STORED_BYTES = 256 << 20, STEP_BITS = 17 };

static Stack *_Atomic buckets[BUCKETS];
static atomic_size_t stored_bytes;

// Whether the code on a stack works for somebody other than the caller of a watched library. Only
// watched code can reach an allocating hook, so any other first frame has made a tail call to it.
static bool is_foreign(const uintptr_t *pcs, int length) {
  bool matched = false, unwatched = false;
  for (int i = 0; i < length; i++) {
    const Library *library = library_at(pcs[i]);
    Role role = library ? library->role : RUNTIME;
    if (role == JDK || role == UNTOUCHED) return true;
    matched |= role == MATCHED || (i == 0 && role != DEPENDENCY);
    unwatched |= role == UNWATCHED;
  }
  return unwatched && !matched;
}

static Stack *intern(const uintptr_t *words, int length, bool is_native) {
  // Once libraries have come or gone, the same addresses may mean something else.
  uint64_t hash = is_native ? 1 + library_changes : 0;
  for (int i = 0; i < length; i++)
    hash = ((hash << 7 | hash >> 57) + words[i]) * 0x9E3779B97F4A7C15;
  size_t bytes = (size_t)length * sizeof *words;
  Stack *_Atomic *bucket = &buckets[(hash >> 32) % BUCKETS];
  for (Stack *known = *bucket; known; known = known->next) {
    if (known->hash == hash && known->length == length && !memcmp(known->words, words, bytes)) {
      return known;
    }
  }
  if ((stored_bytes += sizeof(Stack) + bytes) > MAX_STORED_BYTES) return NULL;
  Stack *stack = calloc(1, sizeof(Stack) + bytes);
  if (!stack) return NULL;
  stack->hash = hash;
  stack->length = length;
  stack->is_foreign = is_native && is_foreign(words, length);
  memcpy(stack->words, words, bytes);
  // Two threads may both add one stack, which costs only its room.
  stack->next = *bucket;
  while (!atomic_compare_exchange_weak(bucket, &stack->next, stack)) {
  }
  return stack;
}

Stack *java_stack(const uintptr_t *words, int length) { return intern(words, length, false); }

// The unwinder interprets tables for each frame, which takes most of an allocation's time. But
// nearly all frames have a fixed size. So what it finds out is kept, by return address, as one
// step.
typedef struct {
  uint32_t tag;
  uint16_t size;  // Of the frame, in words.
  uint16_t slot;  // Where in the frame the next return address lies.
} Step;

enum { LAST_FRAME = 0, UNPREDICTABLE = UINT16_MAX };  // Sizes with a meaning of their own.

static _Atomic Step steps[1 << STEP_BITS];

static _Atomic Step *step_of(uintptr_t pc) { return &steps[pc % COUNT(steps)]; }

static uint32_t tag_of(uintptr_t pc) { return (uint32_t)(pc >> STEP_BITS) + 1; }

void forget_frame_sizes(void) {
  for (size_t i = 0; i < COUNT(steps); i++) {
    if (atomic_load(&steps[i]).tag) atomic_store(&steps[i], (Step){0});
  }
}

// Returns the number of frames, or 0 if the unwinder is needed. It reads only this thread's stack.
__attribute__((no_sanitize_address)) static int follow_steps(Thread *self, Caller at,
                                                             uintptr_t *pcs) {
  Range stack = self->stack;
  if (at.sp < stack.start) return 0;
  for (int length = 1;; length++) {
    pcs[length - 1] = at.pc;
    self->outermost = at;
    if (length == MAX_FRAMES) return length;
    Step step = *step_of(at.pc);
    uintptr_t next_sp = at.sp + step.size * sizeof(uintptr_t);
    if (step.tag != tag_of(at.pc) || step.size == UNPREDICTABLE || next_sp > stack.end) return 0;
    if (step.size == LAST_FRAME) return length;
    at = (Caller){((const uintptr_t *)at.sp)[step.slot], next_sp};
  }
}

__attribute__((no_sanitize_address)) static void learn_step(Caller frame, const Caller *outer) {
  Step step = {tag_of(frame.pc), outer ? UNPREDICTABLE : LAST_FRAME, 0};
  size_t size = outer ? (outer->sp - frame.sp) / sizeof(uintptr_t) : 0;
  for (size_t slot = size; size < UNPREDICTABLE && slot-- > 0;) {
    if (((const uintptr_t *)frame.sp)[slot] == outer->pc) {
      step = (Step){step.tag, (uint16_t)size, (uint16_t)slot};
      break;
    }
  }
  Step known = *step_of(frame.pc);
  if (known.tag == step.tag && known.size != step.size)
    step.size = UNPREDICTABLE;  // As with alloca.
  *step_of(frame.pc) = step;
}

typedef struct {
  uintptr_t first_pc;
  int length;
  Caller frames[MAX_FRAMES];
} Walk;

static _Unwind_Reason_Code add_frame(struct _Unwind_Context *context, void *argument) {
  Walk *walk = argument;
  uintptr_t pc = _Unwind_GetIP(context);
  if (pc && (walk->length > 0 || pc == walk->first_pc)) {
    walk->frames[walk->length++] = (Caller){pc, _Unwind_GetCFA(context)};
  }
  return walk->length < MAX_FRAMES ? _URC_NO_REASON : _URC_END_OF_STACK;
}

// It stops by itself at the JVM's generated code, which has no tables.
static int unwind(Thread *self, Caller caller, uintptr_t *pcs) {
  Range stack = self->stack;
  self->outermost = caller;
  Walk walk = {.first_pc = caller.pc};
  _Unwind_Backtrace(add_frame, &walk);
  for (int i = 0; i < walk.length; i++) {
    const Caller *frame = &walk.frames[i], *outer = i + 1 < walk.length ? frame + 1 : NULL;
    pcs[i] = frame->pc;
    self->outermost = *frame;
    if (i + 1 < MAX_FRAMES && frame->sp >= stack.start &&
        (outer ? outer : frame)->sp <= stack.end) {
      learn_step(*frame, outer);
    }
  }
  return walk.length;
}

// Unless it is exact, a frame of varying size can, rarely, lead to frames that have returned.
Stack *native_stack(Thread *self, Caller caller, bool exact) {
  uintptr_t pcs[MAX_FRAMES];
  int length = exact ? 0 : follow_steps(self, caller, pcs);
  return intern(pcs, length ? length : unwind(self, caller, pcs), true);
}

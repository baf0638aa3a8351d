// The lock, and a record of each thread that has run a watched library's code.
#include <limits.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "tinyheap.h"

Thread *all_threads;

// Recursive, since the C library frees through our hooks too, as in qsort.
static pthread_mutex_t the_lock = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;

// A key and no thread-local variable, whose first use would allocate.
static pthread_key_t own_key;

void lock(void) { pthread_mutex_lock(&the_lock); }

void unlock(void) { pthread_mutex_unlock(&the_lock); }

// The child of a fork has no JVM to ask.
static void after_fork_in_child(void) {
  the_lock = (pthread_mutex_t)PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
  tests_are_running = false;
}

static Thread *add_thread(void *(*start)(void *), void *argument) {
  Thread *thread = calloc(1, sizeof *thread);
  if (thread) {
    lock();
    *thread = (Thread){.next = all_threads, .start = start, .argument = argument};
    if (all_threads) all_threads->previous = thread;
    all_threads = thread;
    unlock();
  }
  return thread;
}

static void remove_thread(void *record) {
  Thread *thread = record;
  lock();
  *(thread->previous ? &thread->previous->next : &all_threads) = thread->next;
  if (thread->next) thread->next->previous = thread->previous;
  unlock();
  free(thread->key_values);
  free(thread->java_frames);
  free(thread->snapshots);
  free(thread);
}

bool threads_start(void) {
  return pthread_key_create(&own_key, remove_thread) == 0 &&
         pthread_atfork(lock, unlock, after_fork_in_child) == 0;
}

static void take_record(Thread *self) {
  pthread_setspecific(own_key, self);
  pthread_attr_t attributes;
  void *bottom = NULL;
  size_t size = 0;
  if (pthread_getattr_np(pthread_self(), &attributes) == 0) {
    pthread_attr_getstack(&attributes, &bottom, &size);
    pthread_attr_destroy(&attributes);
  }
  lock();
  self->stack = (Range){(uintptr_t)bottom, (uintptr_t)bottom + size};
  self->task = (int)syscall(SYS_gettid);
#ifdef __x86_64__
  self->pointer = (uintptr_t)pthread_self();
#else
  self->pointer = (uintptr_t)__builtin_thread_pointer();
#endif
  unlock();
}

Thread *current_thread(void) {
  Thread *self = pthread_getspecific(own_key);
  if (!self && (self = add_thread(NULL, NULL))) take_record(self);
  return self;
}

static void *run_thread(void *record) {
  Thread *self = record;
  take_record(self);
  return self->start(self->argument);
}

int create_thread(pthread_t *id, const pthread_attr_t *attributes, void *(*start)(void *),
                  void *argument) {
  Thread *thread = add_thread(start, argument);
  if (!thread) return pthread_create(id, attributes, start, argument);
  int error = pthread_create(id, attributes, run_thread, thread);
  if (error) remove_thread(thread);
  return error;
}

int set_key_value(pthread_key_t key, const void *value) {
  Thread *self = key < PTHREAD_KEYS_MAX ? current_thread() : NULL;
  if (self) {
    lock();
    if (!self->key_values) self->key_values = calloc(PTHREAD_KEYS_MAX, sizeof(void *));
    if (self->key_values) self->key_values[key] = (void *)value;
    unlock();
  }
  return pthread_setspecific(key, value);
}

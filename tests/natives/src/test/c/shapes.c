// Right and wrong ways to use the allocator. Java calls each by its name, through JNI or the
// linker.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <jni.h>
#include <malloc.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#define SHAPE(name) long name(long argument, JNIEnv *env)

typedef struct Node {
  struct Node *next, *other;
} Node;

void *helper_allocate(size_t size);

// Keeps the compiler from leaving out what is done with a block.
static void *use(void *block) {
  __asm__ volatile("" : "+r"(block) : : "memory");
  return block;
}

static Node *node(Node *next) {
  Node *made = use(calloc(1, sizeof *made));
  made->next = next;
  return use(made);
}

JNIEXPORT jlong JNICALL Java_dev_tinyheap_natives_inside_Shapes_call(JNIEnv *env, jclass type,
                                                                     jstring name, jlong argument) {
  Dl_info self;
  dladdr(use, &self);
  void *library = dlopen(self.dli_fname, RTLD_LAZY | RTLD_NOLOAD);
  const char *text = (*env)->GetStringUTFChars(env, name, NULL);
  long (*shape)(long, JNIEnv *) = dlsym(library, text);
  (*env)->ReleaseStringUTFChars(env, name, text);
  return (jlong)use((void *)shape(argument, env));
}

// ---- Plain blocks

SHAPE(make) { return (long)use(malloc(argument)); }
SHAPE(make_by_tail_call) { return (long)malloc(argument); }
SHAPE(make_in_helper) { return (long)use(helper_allocate(argument)); }
SHAPE(grow) { return (long)use(realloc((void *)argument, 4000)); }
SHAPE(shrink) { return (long)use(realloc((void *)argument, 1)); }
SHAPE(attach) { return (long)(((Node *)argument)->next = node(NULL)); }
SHAPE(write_byte) { return *(volatile char *)argument = 7; }
SHAPE(read_byte) { return *(char *)argument; }
SHAPE(errno_of_malloc) { return errno = 0, free(use(malloc(8))), errno; }

SHAPE(release) {
  free((void *)argument);
  return (long)use(NULL);
}

SHAPE(release_list) {
  for (Node *at = (Node *)argument, *next; at; at = next) {
    next = at->next;
    free(at);
  }
  return 0;
}

SHAPE(release_through_dlsym) {
  ((void (*)(void *))dlsym(RTLD_DEFAULT, "free"))((void *)argument);
  return 0;
}

// Each takes a size of its own, and all together 255 bytes.
SHAPE(use_each_function) {
  void *blocks[] = {strdup(use("")),
                    strndup(use("abc"), 1),
                    calloc(2, 2),
                    realloc(use(0), 8),
                    reallocarray(use(0), 4, 4),
                    memalign(64, 32),
                    aligned_alloc(64, 64),
                    NULL};
  if (posix_memalign(&blocks[7], 256, 128) || (long)blocks[7] % 256) abort();
  for (int i = 0; i < 8; i++) argument ? free(use(blocks[i])) : (void)use(blocks[i]);
  return 0;
}

SHAPE(fill_usable_size) {
  char *block = malloc(13);
  free(use(memset(block, 1, malloc_usable_size(block))));
  return 0;
}

SHAPE(let_libc_resize) {
  char text[] = "a line that is longer than its buffer, and than the guard after that buffer too\n";
  FILE *file = fmemopen(text, sizeof text, "r");
  size_t size = 2;
  char *line = malloc(size);
  long length = getline(&line, &size, file);
  fclose(file);
  free(line);
  return length;
}

SHAPE(allocate_in_child) {
  pid_t child = fork();
  if (child == 0) _exit(!use(malloc(8)));
  int status;
  waitpid(child, &status, 0);
  return status;
}

// ---- Lost objects

// The oldest block is the last of the list.
SHAPE(make_list) {
  Node *head = NULL;
  while (argument-- > 1) head = node(head);
  Node *list = use(malloc(24));
  list->next = head;
  return (long)use(list);
}

SHAPE(make_ring) {
  Node *first = node(NULL);
  first->next = node(node(first));
  return (long)use(first);
}

// ---- What a library keeps

static Node *cache, *made_on_load;
static char *inside_a_block;
static __thread Node *per_thread;
static void *(*saved_malloc)(size_t);
static void (*saved_free)(void *);

__attribute__((constructor)) static void construct(void) {
  cache = node(NULL);
  saved_malloc = use(malloc);
  saved_free = use(free);
}

JNIEXPORT jint JNICALL JNI_OnLoad(JavaVM *vm, void *reserved) {
  made_on_load = node(NULL);
  use(malloc(99));  // Lost, but only once.
  return JNI_VERSION_1_8;
}

SHAPE(make_through_saved_pointer) { return (long)use(saved_malloc(argument)); }
SHAPE(release_through_saved_pointer) { return saved_free((void *)argument), 0; }
SHAPE(keep_in_cache) { return (long)(cache->next = node(cache->next)); }
SHAPE(keep_in_block_from_load) { return (long)(made_on_load->next = node(made_on_load->next)); }
SHAPE(keep_per_thread) { return (long)(per_thread = node(per_thread)); }
SHAPE(keep_in_environment) { return putenv(strdup("TINYHEAP_SHAPE=1")); }
SHAPE(keep_by_inner_pointer) {
  return use(&inside_a_block), (long)(inside_a_block = (char *)malloc(40) + 24);
}

// The first 32 keys are stored in the thread itself, and the rest elsewhere.
SHAPE(keep_in_keys) {
  for (int i = 0; i < 40; i++) {
    pthread_key_t key;
    pthread_key_create(&key, free);
    pthread_setspecific(key, node(NULL));
  }
  return 0;
}

SHAPE(keep_beside_protected_page) {
  char *pages;
  if (posix_memalign((void **)&pages, 4096, 3 * 4096)) abort();
  cache->other = (Node *)pages;
  *(Node **)(pages + 2 * 4096) = node(NULL);
  return mprotect(pages + 4096, 4096, PROT_NONE);
}

// Of a large reservation, the part with the block is moved, and the rest is given back.
SHAPE(keep_in_mapping) {
  size_t half = 1L << 30;
  char *all = mmap(NULL, 2 * half, PROT_READ | PROT_WRITE,
                   MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  *(Node **)(all + half) = node(NULL);
  char *moved = mremap(all + half, 4096, 8192, MREMAP_MAYMOVE);
  munmap(all, half);
  return argument ? munmap(moved, 8192) : 0;
}

static sem_t started;

static void *serve_for_ever(void *first) {
  Node *volatile queue = ((Node *)first)->next;
  free(first);
  Node *volatile own = node(NULL);
  sem_post(&started);
  while (queue && own) pause();
  return NULL;
}

SHAPE(start_pool) {
  pthread_t thread;
  sem_init(&started, 0, 0);
  pthread_create(&thread, NULL, serve_for_ever, node(node(NULL)));
  return sem_wait(&started);
}

static void *free_argument(void *block) { return free(block), NULL; }

SHAPE(release_on_own_thread) {
  pthread_t thread;
  pthread_create(&thread, NULL, free_argument, (void *)argument);
  return pthread_join(thread, NULL);
}

// ---- JNI's hard places

static long in_critical_region(long (*shape)(long, JNIEnv *), long argument, JNIEnv *env) {
  jarray array = (*env)->NewByteArray(env, 16);
  void *bytes = (*env)->GetPrimitiveArrayCritical(env, array, NULL);
  long result = shape(argument, env);
  (*env)->ReleasePrimitiveArrayCritical(env, array, bytes, 0);
  return result;
}

SHAPE(make_in_critical_region) { return in_critical_region(make, argument, env); }
SHAPE(release_in_critical_region) { return in_critical_region(release, argument, env); }

SHAPE(throw_then_allocate) {
  (*env)->ThrowNew(env, (*env)->FindClass(env, "java/lang/ArithmeticException"), "pending");
  free(use(malloc(8)));
  return 0;
}

// Makes, checks, resizes and frees blocks of many sizes. Returns how many were not as it left them.
SHAPE(churn) {
  unsigned char *blocks[16] = {0};
  long wrong = 0;
  for (long i = 0; i < argument + 16; i++) {
    unsigned char **slot = &blocks[i % 16];
    wrong += *slot && **slot != i % 16;
    if (i >= argument || i % 3) {
      free(*slot);
      *slot = NULL;
    }
    unsigned char *resized = i < argument ? realloc(*slot, 1 + i * 37 % 700) : NULL;
    if (resized) *(*slot = resized) = i % 16;
  }
  return wrong;
}

SHAPE(churn_in_critical_region) { return in_critical_region(churn, argument, env); }

SHAPE(load_use_and_unload) {
  void *library = dlopen((char *)argument, RTLD_NOW);
  long block = (long)((void *(*)(size_t))dlsym(library, "helper_allocate"))(8);
  dlclose(library);
  return block;
}

// Asks the JVM, from within a hook, whose call this is and whether it is to fail.
//
// That is safe only on a thread that the JVM knows to be in native code, and outside of JNI's
// critical regions, where a wait for the JVM could be a wait for a collection that waits for us.
#include "jvm.h"

#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_JAVA_FRAMES = 1024, THREAD_IN_NATIVE = 4, RUNNER_SLOTS = 1 << 10 };

jvmtiEnv *jvmti;

static JavaVM *vm;
static ptrdiff_t state_offset;  // From a thread's JNIEnv to its state.
static jclass interposer, virtual_thread;
static jmethodID refuses;
static char **runner_prefixes;
static jniNativeInterface *plain_jni;

// The methods at which stacks have been cut. One that is pushed out is found again.
static _Atomic jmethodID runners[RUNNER_SLOTS];

// ---- Threads

// Returns a global reference, which Java deletes once the thread has ended.
static jthread java_thread(JNIEnv *env, Thread *self) {
  void *known = NULL;
  jthread local;
  if ((*jvmti)->GetThreadLocalStorage(jvmti, NULL, &known) || known) return known;
  if ((*jvmti)->GetCurrentThread(jvmti, &local) || !local) return NULL;
  jthread global = (*env)->NewGlobalRef(env, local);
  (*env)->DeleteLocalRef(env, local);
  if (!global) return NULL;
  (*jvmti)->SetThreadLocalStorage(jvmti, global, global);
  if (!virtual_thread || !(*env)->IsInstanceOf(env, global, virtual_thread)) {
    self->platform_thread = global;
  }
  post_event((Event){NEW_THREAD, .now.thread = global});
  return global;
}

void jvm_introduce_thread(JNIEnv *env) {
  Thread *self = current_thread();
  if (self && !self->platform_thread) java_thread(env, self);
}

// ---- Java stacks

static _Atomic jmethodID *runner_slot(jmethodID method) {
  return &runners[(uintptr_t)method / sizeof(void *) % RUNNER_SLOTS];
}

static bool is_of_runner(JNIEnv *env, jmethodID method) {
  jclass type;
  char *signature;
  bool found = false;
  if ((*jvmti)->GetMethodDeclaringClass(jvmti, method, &type)) return false;
  if (!(*jvmti)->GetClassSignature(jvmti, type, &signature, NULL)) {
    for (char **prefix = runner_prefixes; *prefix && !found; prefix++) {
      found = !strncmp(signature, *prefix, strlen(*prefix));
    }
    (*jvmti)->Deallocate(jvmti, (unsigned char *)signature);
  }
  (*env)->DeleteLocalRef(env, type);
  if (found) *runner_slot(method) = method;
  return found;
}

// Each frame costs, and those below the test say nothing. So the walk goes only as deep as the
// last ones from this native stack had to, and is made again if that was not enough.
static Stack *take_java_stack(JNIEnv *env, Thread *self, jthread thread, Stack *native) {
  if (!self->java_frames) self->java_frames = malloc(MAX_JAVA_FRAMES * sizeof(jvmtiFrameInfo));
  jvmtiFrameInfo *frames = self->java_frames;
  jint guess = native ? native->java_depth : 0, count = 0, kept = 0;
  if (!frames || (guess && (*jvmti)->GetStackTrace(jvmti, thread, 0, guess, frames, &count))) {
    return NULL;
  }
  while (kept < count && *runner_slot(frames[kept].method) != frames[kept].method) kept++;
  if (kept == guess) {
    if ((*jvmti)->GetStackTrace(jvmti, thread, 0, MAX_JAVA_FRAMES, frames, &count)) return NULL;
    for (kept = 0; kept < count && !is_of_runner(env, frames[kept].method);) kept++;
  }
  jint next_guess = kept + 1 < guess ? guess - 1 : kept < MAX_JAVA_FRAMES ? kept + 1 : kept;
  if (native && next_guess != guess) native->java_depth = next_guess;
  return java_stack(self->java_frames, 2 * kept);
}

JvmAccess jvm_describe(Thread *self, Origin *origin) {
  JNIEnv *env;
  if ((*vm)->GetEnv(vm, (void **)&env, JNI_VERSION_1_8) != JNI_OK) return NO_JAVA_THREAD;
  if (*(volatile int *)((char *)env + state_offset) != THREAD_IN_NATIVE) {
    origin->thread = self->platform_thread;
    return IN_JAVA_OR_VM;
  }
  if (self->critical_regions > 0) return IN_CRITICAL_REGION;
  // This fails once the JVM has begun to end, when a call of JNI would never return.
  origin->thread = java_thread(env, self);
  if (!origin->thread) return IN_JAVA_OR_VM;
  // Part of a virtual thread's stack may lie in the Java heap, and a sweep needs certainty.
  bool may_recall = origin->thread == self->platform_thread && !java_decides_failures;
  origin->java = may_recall ? recall_java_stack(self, self->outermost) : NULL;
  if (!origin->java) {
    origin->java = take_java_stack(env, self, origin->thread, origin->native);
    if (may_recall) remember_java_stack(self, self->outermost, origin->java);
  }
  return MAY_CALL;
}

bool jvm_refuses(size_t size, Origin origin) {
  JNIEnv *env;
  (*vm)->GetEnv(vm, (void **)&env, JNI_VERSION_1_8);
  // The library may be on its way out with an exception.
  jthrowable pending = (*env)->ExceptionOccurred(env);
  (*env)->ExceptionClear(env);
  bool refused = (*env)->CallStaticBooleanMethod(env, interposer, refuses, (jlong)size,
                                                 (jlong)origin.native, (jlong)origin.java);
  if ((*env)->ExceptionCheck(env)) {  // There may be no stack left.
    (*env)->ExceptionClear(env);
    refused = false;
  }
  if (pending) {
    (*env)->Throw(env, pending);
    (*env)->DeleteLocalRef(env, pending);
  }
  return refused;
}

// ---- Critical regions

static void enter_region(const void *result) {
  Thread *self = result ? current_thread() : NULL;
  if (self) self->critical_regions++;
}

// The Java stack is still that of the blocks that were allocated within.
static void leave_region(void) {
  Thread *self = current_thread();
  if (self && self->critical_regions > 0 && --self->critical_regions == 0 &&
      self->has_waiting_blocks) {
    Origin origin = {.native = self->waiting_at};
    self->has_waiting_blocks = false;
    self->outermost = (Caller){0};  // That call may have returned, against JNI's rules.
    jvm_describe(self, &origin);
    blocks_stop_waiting(self, origin);
  }
}

static void *JNICALL get_array(JNIEnv *env, jarray array, jboolean *is_copy) {
  void *elements = plain_jni->GetPrimitiveArrayCritical(env, array, is_copy);
  enter_region(elements);
  return elements;
}

static void JNICALL release_array(JNIEnv *env, jarray array, void *elements, jint mode) {
  plain_jni->ReleasePrimitiveArrayCritical(env, array, elements, mode);
  leave_region();
}

static const jchar *JNICALL get_string(JNIEnv *env, jstring string, jboolean *is_copy) {
  const jchar *characters = plain_jni->GetStringCritical(env, string, is_copy);
  enter_region(characters);
  return characters;
}

static void JNICALL release_string(JNIEnv *env, jstring string, const jchar *characters) {
  plain_jni->ReleaseStringCritical(env, string, characters);
  leave_region();
}

static bool follow_critical_regions(void) {
  jniNativeInterface *table;
  if ((*jvmti)->GetJNIFunctionTable(jvmti, &plain_jni) ||
      (*jvmti)->GetJNIFunctionTable(jvmti, &table)) {
    return false;
  }
  table->GetPrimitiveArrayCritical = get_array;
  table->ReleasePrimitiveArrayCritical = release_array;
  table->GetStringCritical = get_string;
  table->ReleaseStringCritical = release_string;
  return !(*jvmti)->SetJNIFunctionTable(jvmti, table);
}

// ---- The start

// HotSpot exports a table of its own fields, for debuggers. Returns a column of one's row, or 0.
static uintptr_t vm_field(const char *type_name, const char *field_name, const char *column) {
  const Library *library = library_at((uintptr_t)(*vm)->GetEnv);
  void *jvm = library ? dlopen(library->path, RTLD_LAZY | RTLD_NOLOAD) : NULL;
  if (!jvm) return 0;
  char **table = dlsym(jvm, "gHotSpotVMStructs");
  uint64_t *stride = dlsym(jvm, "gHotSpotVMStructEntryArrayStride");
  uint64_t *type = dlsym(jvm, "gHotSpotVMStructEntryTypeNameOffset");
  uint64_t *field = dlsym(jvm, "gHotSpotVMStructEntryFieldNameOffset");
  uint64_t *offset = dlsym(jvm, column);
  if (!table || !stride || !type || !field || !offset) return 0;
  for (char *row = *table; *(char **)(row + *type); row += *stride) {
    if (!strcmp(*(char **)(row + *type), type_name) &&
        !strcmp(*(char **)(row + *field), field_name)) {
      return *(uintptr_t *)(row + *offset);
    }
  }
  return 0;
}

// Returns the address of HotSpot's record of this thread, which holds its JNIEnv.
static char *own_java_thread(JNIEnv *env) {
  jclass type = (*env)->FindClass(env, "java/lang/Thread");
  const char *name = virtual_thread ? "currentCarrierThread" : "currentThread";
  jmethodID current = (*env)->GetStaticMethodID(env, type, name, "()Ljava/lang/Thread;");
  jfieldID address = current ? (*env)->GetFieldID(env, type, "eetop", "J") : NULL;
  jobject thread = address ? (*env)->CallStaticObjectMethod(env, type, current) : NULL;
  (*env)->ExceptionClear(env);
  return thread ? (char *)(*env)->GetLongField(env, thread, address) : NULL;
}

const char *jvm_start(JNIEnv *env, jclass type, char **prefixes) {
  jvmtiCapabilities wanted = {
      .can_get_line_numbers = 1, .can_get_source_file_name = 1, .can_tag_objects = 1};
  if ((*env)->GetJavaVM(env, &vm) || (*vm)->GetEnv(vm, (void **)&jvmti, JVMTI_VERSION_1_2) ||
      (*jvmti)->AddCapabilities(jvmti, &wanted)) {
    return "this JVM has no JVMTI";
  }
  runner_prefixes = prefixes;
  interposer = (*env)->NewGlobalRef(env, type);
  refuses = (*env)->GetStaticMethodID(env, type, "refuses", "(JJJ)Z");
  jclass virtual_type = (*env)->FindClass(env, "java/lang/BaseVirtualThread");
  (*env)->ExceptionClear(env);  // There is none before JDK 19.
  virtual_thread = (*env)->NewGlobalRef(env, virtual_type);

  char *thread = own_java_thread(env);
  uintptr_t offset = vm_field("JavaThread", "_thread_state", "gHotSpotVMStructEntryOffsetOffset");
  if (!thread || !offset || *(int *)(thread + offset) != THREAD_IN_NATIVE) {
    return "this JVM does not tell the state of its threads as HotSpot does";
  }
  state_offset = thread + offset - (char *)env;
  uintptr_t low = vm_field("CodeCache", "_low_bound", "gHotSpotVMStructEntryAddressOffset");
  uintptr_t high = vm_field("CodeCache", "_high_bound", "gHotSpotVMStructEntryAddressOffset");
  if (low && high) generated_code = (Range){*(uintptr_t *)low, *(uintptr_t *)high};
  return follow_critical_regions() ? NULL : "this JVM's JNI functions cannot be replaced";
}

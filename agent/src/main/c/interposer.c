// The native methods of the class Interposer, which says what each does.
#include <stdlib.h>
#include <string.h>
#include <unwind.h>

#include "jvm.h"

#define WORDS(type) (sizeof(type) / sizeof(jlong))
#define STRING "Ljava/lang/String;"
#define OBJECTS "[Ljava/lang/Object;"

enum { EVENTS_AT_ONCE = 64 };

// Returns a copy that is never freed, of a text that Java has encoded.
static char *text_of(JNIEnv *env, jbyteArray bytes) {
  jsize length = (*env)->GetArrayLength(env, bytes);
  char *text = calloc(1, (size_t)length + 1);
  if (text) (*env)->GetByteArrayRegion(env, bytes, 0, length, (jbyte *)text);
  return text ? text : "";
}

static jbyteArray bytes_of(JNIEnv *env, const char *text) {
  jsize length = (jsize)strlen(text);
  jbyteArray bytes = (*env)->NewByteArray(env, length);
  if (bytes) (*env)->SetByteArrayRegion(env, bytes, 0, length, (const jbyte *)text);
  return bytes;
}

static jlongArray longs_of(JNIEnv *env, const void *words, size_t count) {
  jlongArray longs = (*env)->NewLongArray(env, (jsize)count);
  if (longs) (*env)->SetLongArrayRegion(env, longs, 0, (jsize)count, words);
  return longs;
}

static jobjectArray objects_of(JNIEnv *env, const jobject *objects, size_t count) {
  if ((*env)->ExceptionCheck(env)) return NULL;
  jclass type = (*env)->FindClass(env, "java/lang/Object");
  jobjectArray array = (*env)->NewObjectArray(env, (jsize)count, type, NULL);
  for (size_t i = 0; array && i < count; i++) {
    (*env)->SetObjectArrayElement(env, array, (jsize)i, objects[i]);
  }
  return array;
}

// ---- Set-up

static jlong start(JNIEnv *env, jclass type, jbyteArray jdk_folder) {
  libraries_start(text_of(env, jdk_folder));
  return (jlong)&has_news;
}

static jstring connect(JNIEnv *env, jclass type, jbyteArray runner_prefixes) {
  static char *prefixes[64];
  char *rest, *all = text_of(env, runner_prefixes);
  for (size_t i = 0; i + 1 < COUNT(prefixes); i++)
    prefixes[i] = strtok_r(i ? NULL : all, " ", &rest);
  const char *problem =
      !scan_start() ? "/proc/self/mem cannot be read" : jvm_start(env, type, prefixes);
  return problem ? (*env)->NewStringUTF(env, problem) : NULL;
}

static jboolean watch(JNIEnv *env, jclass type, jbyteArray pattern) {
  return libraries_watch(text_of(env, pattern));
}

static jlongArray freeingFunctions(JNIEnv *env, jclass type) {
  void *found[4] = {free, NULL, realloc, NULL};
  for (const Patch *patch = patches; patch < patches + patch_count; patch++) {
    if (patch->roles & 1u << RUNTIME && patch->real == found[0]) found[1] = patch->hook;
    if (patch->roles & 1u << RUNTIME && patch->real == found[2]) found[3] = patch->hook;
  }
  return longs_of(env, found, COUNT(found));
}

static void writeLastStackTo(JNIEnv *env, jclass type, jbyteArray path) {
  last_stack_goes_to(text_of(env, path));
}

static jboolean addRegion(JNIEnv *env, jclass type, jlong start, jlong end) {
  return regions_add((Range){(uintptr_t)start, (uintptr_t)end});
}

static void removeRegion(JNIEnv *env, jclass type, jlong start) {
  regions_remove((uintptr_t)start);
}

// ---- Tests and their blocks

static void setMode(JNIEnv *env, jclass type, jboolean running, jboolean failing) {
  tests_are_running = running;
  java_decides_failures = failing;
  test_number++;
}

static void introduceThread(JNIEnv *env, jclass type) { jvm_introduce_thread(env); }

static jobject threadOf(JNIEnv *env, jclass type, jlong reference) {
  return (*env)->NewLocalRef(env, (jobject)reference);
}

static void forgetThread(JNIEnv *env, jclass type, jlong reference) {
  (*env)->DeleteGlobalRef(env, (jobject)reference);
}

static jlongArray takeEvents(JNIEnv *env, jclass type) {
  Event events[EVENTS_AT_ONCE];
  return longs_of(env, events, take_events(events, COUNT(events)) * WORDS(Event));
}

static void clearNews(JNIEnv *env, jclass type) { blocks_clear_news(); }

static jlong takeOmissions(JNIEnv *env, jclass type, jint kind) {
  return kind >= 0 && kind < OMISSIONS ? (jlong)atomic_exchange(&omissions[kind], 0) : 0;
}

static jlong now(JNIEnv *env, jclass type) { return (jlong)blocks_now(); }

static void verify(JNIEnv *env, jclass type, jlong since) { blocks_verify((uint64_t)since); }

static jboolean findLost(JNIEnv *env, jclass type, jlongArray fates, jlongArray held) {
  size_t count = (size_t)(*env)->GetArrayLength(env, fates) / WORDS(Fate);
  size_t held_count = (size_t)(*env)->GetArrayLength(env, held);
  jlong *fate_words = (*env)->GetLongArrayElements(env, fates, NULL);
  jlong *held_words = fate_words ? (*env)->GetLongArrayElements(env, held, NULL) : NULL;
  libraries_refresh(false);
  bool done = held_words && scan((Fate *)fate_words, count, (uintptr_t *)held_words, held_count);
  if (held_words) (*env)->ReleaseLongArrayElements(env, held, held_words, JNI_ABORT);
  if (fate_words) (*env)->ReleaseLongArrayElements(env, fates, fate_words, 0);
  return done;
}

static void abandonBlocks(JNIEnv *env, jclass type, jlongArray serials) {
  size_t count = (size_t)(*env)->GetArrayLength(env, serials);
  jlong *words = (*env)->GetLongArrayElements(env, serials, NULL);
  if (words) {
    abandon((const int64_t *)words, count);
    (*env)->ReleaseLongArrayElements(env, serials, words, JNI_ABORT);
  }
}

// ---- Libraries and stacks

static void refresh(JNIEnv *env, jclass type) { libraries_refresh(false); }

static jint version(JNIEnv *env, jclass type) { return (jint)library_changes; }

static jobjectArray library(JNIEnv *env, jclass type, jlong record) {
  const Library *library = record ? (const Library *)record : all_libraries;
  if (!library) return NULL;
  uintptr_t facts[] = {(uintptr_t)library->next,
                       library->base,
                       library->range.start,
                       library->range.end,
                       library->role,
                       library->needed,
                       library->late,
                       library->allocates,
                       library->refused};
  bool has_file = library->file && library->file_size <= INT32_MAX;
  jobject parts[] = {
      longs_of(env, facts, COUNT(facts)), bytes_of(env, library->path),
      bytes_of(env, library->soname),
      has_file ? (*env)->NewDirectByteBuffer(env, library->file, (jlong)library->file_size) : NULL};
  return objects_of(env, parts, COUNT(parts));
}

static jlongArray wordsOf(JNIEnv *env, jclass type, jlong stack) {
  return longs_of(env, ((const Stack *)stack)->words, (size_t)((const Stack *)stack)->length);
}

static jlong functionAround(JNIEnv *env, jclass type, jlong return_address) {
  return (jlong)_Unwind_FindEnclosingFunction((void *)return_address);
}

static jstring take_string(JNIEnv *env, char *text) {
  jstring string = text ? (*env)->NewStringUTF(env, text) : NULL;
  (*jvmti)->Deallocate(jvmti, (unsigned char *)text);
  return string;
}

static jlong line_at(jmethodID method, jlocation position) {
  jint count;
  jvmtiLineNumberEntry *table, best = {-1, -1};
  if ((*jvmti)->GetLineNumberTable(jvmti, method, &count, &table)) return -1;
  for (jint i = 0; i < count; i++) {
    if (table[i].start_location <= position && table[i].start_location > best.start_location) {
      best = table[i];
    }
  }
  (*jvmti)->Deallocate(jvmti, (unsigned char *)table);
  return best.line_number;
}

static jobjectArray javaFrame(JNIEnv *env, jclass type, jlong id, jlong position) {
  jmethodID method = (jmethodID)id;
  jclass declaring;
  char *name = NULL, *descriptor = NULL, *file = NULL;
  if ((*jvmti)->GetMethodDeclaringClass(jvmti, method, &declaring) ||
      (*jvmti)->GetMethodName(jvmti, method, &name, &descriptor, NULL)) {
    return NULL;
  }
  (*jvmti)->GetSourceFileName(jvmti, declaring, &file);
  jlong line = line_at(method, position);
  jobject parts[] = {declaring, take_string(env, name), take_string(env, descriptor),
                     take_string(env, file), longs_of(env, &line, 1)};
  return objects_of(env, parts, COUNT(parts));
}

// ---- The collector

static void collect(JNIEnv *env, jclass type) { (*jvmti)->ForceGarbageCollection(jvmti); }

static jvmtiIterationControl JNICALL tag_object(jlong class_tag, jlong size, jlong *tag,
                                                void *value) {
  *tag = *(jlong *)value;
  return JVMTI_ITERATION_CONTINUE;
}

static jobjectArray instancesOf(JNIEnv *env, jclass type, jclass wanted) {
  static _Atomic jlong last_tag;
  jlong tag = ++last_tag;
  jint count;
  jobject *objects;
  if ((*jvmti)->IterateOverInstancesOfClass(jvmti, wanted, JVMTI_HEAP_OBJECT_EITHER, tag_object,
                                            &tag) ||
      (*jvmti)->GetObjectsWithTags(jvmti, 1, &tag, &count, &objects, NULL)) {
    return objects_of(env, NULL, 0);
  }
  (*env)->EnsureLocalCapacity(env, count + 2);
  (*env)->ExceptionClear(env);  // The references exist already, and this only quietens -Xcheck:jni.
  jobjectArray array = objects_of(env, objects, (size_t)count);
  (*jvmti)->Deallocate(jvmti, (unsigned char *)objects);
  return array;
}

#define METHOD(name, descriptor) \
  { #name, descriptor, (void *)name }

// Methods that are linked by name would make a newer JDK warn of native access.
JNIEXPORT jint JNICALL JNI_OnLoad(JavaVM *vm, void *reserved) {
  static const JNINativeMethod methods[] = {METHOD(start, "([B)J"),
                                            METHOD(connect, "([B)" STRING),
                                            METHOD(watch, "([B)Z"),
                                            METHOD(freeingFunctions, "()[J"),
                                            METHOD(writeLastStackTo, "([B)V"),
                                            METHOD(addRegion, "(JJ)Z"),
                                            METHOD(removeRegion, "(J)V"),
                                            METHOD(setMode, "(ZZ)V"),
                                            METHOD(introduceThread, "()V"),
                                            METHOD(threadOf, "(J)Ljava/lang/Thread;"),
                                            METHOD(forgetThread, "(J)V"),
                                            METHOD(takeEvents, "()[J"),
                                            METHOD(clearNews, "()V"),
                                            METHOD(takeOmissions, "(I)J"),
                                            METHOD(now, "()J"),
                                            METHOD(verify, "(J)V"),
                                            METHOD(findLost, "([J[J)Z"),
                                            METHOD(abandonBlocks, "([J)V"),
                                            METHOD(refresh, "()V"),
                                            METHOD(version, "()I"),
                                            METHOD(library, "(J)" OBJECTS),
                                            METHOD(wordsOf, "(J)[J"),
                                            METHOD(functionAround, "(J)J"),
                                            METHOD(javaFrame, "(JJ)" OBJECTS),
                                            METHOD(collect, "()V"),
                                            METHOD(instancesOf, "(Ljava/lang/Class;)" OBJECTS)};
  JNIEnv *env;
  if ((*vm)->GetEnv(vm, (void **)&env, JNI_VERSION_1_8) != JNI_OK) return JNI_ERR;
  jclass type = (*env)->FindClass(env, "dev/tinyheap/agent/natives/Interposer");
  bool ready =
      type && !(*env)->RegisterNatives(env, type, methods, COUNT(methods)) && threads_start();
  return ready ? JNI_VERSION_1_8 : JNI_ERR;
}

// A JNI library with one bug of each kind that TinyHeap finds.
#include <ctype.h>
#include <jni.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
  char *text;
  size_t length;
} Note;

static jlong out_of_memory(JNIEnv *env) {
  (*env)->ThrowNew(env, (*env)->FindClass(env, "java/lang/OutOfMemoryError"), "for a note");
  return 0;
}

// Correct, even when an allocation fails.
static Note *note_new(size_t length) {
  Note *note = malloc(sizeof *note);
  char *text = calloc(length + 1, 1);
  if (!note || !text) {
    free(note);
    free(text);
    return NULL;
  }
  *note = (Note){text, length};
  return note;
}

static void note_free(Note *note) {
  free(note->text);
  free(note);
}

static char *note_upper(const Note *note) {
  char *upper = strdup(note->text);
  for (char *at = upper; at && *at; at++) *at = (char)toupper(*at);
  return upper;
}

static Note *note_copy(const Note *note) {
  Note *copy = note_new(note->length);
  memcpy(copy->text, note->text, note->length);  // Crash on failure: copy may be NULL.
  return copy;
}

static int note_double(Note *note) {
  char *half = strdup(note->text);
  if (!half) return 0;
  char *whole = realloc(note->text, 2 * note->length + 1);
  if (!whole) return 0;  // Leak on failure: half is not freed.
  strcpy(whole + note->length, half);
  *note = (Note){whole, 2 * note->length};
  free(half);
  return 1;
}

static void *malloc_or_exit(size_t size) {
  void *block = malloc(size);
  if (!block) exit(3);  // A suspect: it ends the JVM, but on purpose.
  return block;
}

JNIEXPORT jlong JNICALL Java_com_example_jni_Note_create(JNIEnv *env, jclass type, jstring text) {
  Note *note = note_new((size_t)(*env)->GetStringUTFLength(env, text));
  if (!note) return out_of_memory(env);
  (*env)->GetStringUTFRegion(env, text, 0, (*env)->GetStringLength(env, text), note->text);
  return (jlong)note;
}

JNIEXPORT void JNICALL Java_com_example_jni_Note_free(JNIEnv *env, jclass type, jlong note) {
  note_free((Note *)note);
}

JNIEXPORT jstring JNICALL Java_com_example_jni_Note_text(JNIEnv *env, jclass type, jlong note) {
  return (*env)->NewStringUTF(env, ((Note *)note)->text);
}

JNIEXPORT jstring JNICALL Java_com_example_jni_Note_upper(JNIEnv *env, jclass type, jlong note) {
  char *upper = note_upper((Note *)note);
  if (!upper) return (jstring)out_of_memory(env);
  return (*env)->NewStringUTF(env, upper);  // Leak: Java has a copy, and upper is never freed.
}

JNIEXPORT void JNICALL Java_com_example_jni_Note_exclaim(JNIEnv *env, jclass type, jlong address) {
  Note *note = (Note *)address;
  strcat(note->text, "!");  // Overflow: there is no room for one more.
  note->length++;
}

JNIEXPORT void JNICALL Java_com_example_jni_Note_shred(JNIEnv *env, jclass type, jlong address) {
  Note *note = (Note *)address;
  char *secret = note->text;
  note_free(note);
  secret[0] = '#';  // Write after free.
}

JNIEXPORT jlong JNICALL Java_com_example_jni_Note_copy(JNIEnv *env, jclass type, jlong note) {
  return (jlong)note_copy((Note *)note);
}

JNIEXPORT void JNICALL Java_com_example_jni_Note_repeat(JNIEnv *env, jclass type, jlong note) {
  if (!note_double((Note *)note)) out_of_memory(env);
}

JNIEXPORT jstring JNICALL Java_com_example_jni_Note_quoted(JNIEnv *env, jclass type,
                                                           jlong address) {
  Note *note = (Note *)address;
  char *quoted = malloc_or_exit(note->length + 3);
  sprintf(quoted, "'%s'", note->text);
  jstring result = (*env)->NewStringUTF(env, quoted);
  free(quoted);
  return result;
}

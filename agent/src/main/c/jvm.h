// What the two files that know the JVM share.
#pragma once

#include <jvmti.h>

#include "tinyheap.h"

extern jvmtiEnv *jvmti;

// Returns what is wrong with this JVM, or NULL. The prefixes are those of the signatures of the
// classes that run tests, and end with NULL.
const char *jvm_start(JNIEnv *env, jclass interposer, char **runner_prefixes);

// Lets the calling thread be known even in a critical downcall.
void jvm_introduce_thread(JNIEnv *env);

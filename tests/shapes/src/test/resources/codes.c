/* The native half of lib.Codes. No call ever fails here, so only an injected result takes an error path. */
#include <jni.h>

JNIEXPORT jint JNICALL Java_lib_Codes_write(JNIEnv *env, jclass type, jlong address) { return 8; }
JNIEXPORT jint JNICALL Java_lib_Codes_begin(JNIEnv *env, jclass type) { return 0; }
JNIEXPORT jlong JNICALL Java_lib_Codes_create(JNIEnv *env, jclass type) { return 4711; }
JNIEXPORT jboolean JNICALL Java_lib_Codes_ready(JNIEnv *env, jclass type) { return JNI_TRUE; }
JNIEXPORT jint JNICALL Java_lib_Codes_destroy(JNIEnv *env, jclass type, jlong handle) { return 0; }
JNIEXPORT void JNICALL Java_lib_Codes_sync(JNIEnv *env, jclass type) {}

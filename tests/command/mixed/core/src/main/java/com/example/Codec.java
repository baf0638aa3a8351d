package com.example;

import java.lang.reflect.Field;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import sun.misc.Unsafe;

/** A library with a bug in each method but the first. */
public final class Codec {
  private static final Unsafe UNSAFE = unsafe();
  private static final ExecutorService LOOP =
      Executors.newSingleThreadExecutor(
          task -> {
            Thread thread = new Thread(task, "loop");
            thread.setDaemon(true);
            return thread;
          });

  static {
    LOOP.execute(() -> {});
  }

  private Codec() {}

  public static void check() {
    UNSAFE.freeMemory(UNSAFE.allocateMemory(8));
  }

  public static void encode() {
    UNSAFE.allocateMemory(11);
  }

  public static void decode() {
    UNSAFE.allocateMemory(22);
  }

  public static void skip() {
    UNSAFE.allocateMemory(33);
  }

  public static void send() throws Exception {
    LOOP.submit(Codec::write).get();
  }

  private static void write() {
    UNSAFE.allocateMemory(44);
  }

  /** It leaks only if the second allocation fails. */
  public static void copy() {
    long from = UNSAFE.allocateMemory(55);
    long to = UNSAFE.allocateMemory(66);
    UNSAFE.freeMemory(from);
    UNSAFE.freeMemory(to);
  }

  private static Unsafe unsafe() {
    try {
      Field field = Unsafe.class.getDeclaredField("theUnsafe");
      field.setAccessible(true);
      return (Unsafe) field.get(null);
    } catch (ReflectiveOperationException e) {
      throw new IllegalStateException(e);
    }
  }
}

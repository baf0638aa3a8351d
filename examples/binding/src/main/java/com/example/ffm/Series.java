package com.example.ffm;

import static java.lang.foreign.ValueLayout.ADDRESS;
import static java.lang.foreign.ValueLayout.JAVA_INT;

import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.SymbolLookup;
import java.lang.invoke.MethodHandle;

/**
 * The numbers from 1 up, in native memory. Its bugs are marked in {@code series.c}, but for the one
 * in close.
 */
public final class Series implements AutoCloseable {
  static {
    System.loadLibrary("series");
  }

  private static final FunctionDescriptor OPERATION = FunctionDescriptor.of(JAVA_INT, ADDRESS);
  private static final MethodHandle NEW =
      link("series_new", FunctionDescriptor.of(ADDRESS, JAVA_INT));
  private static final MethodHandle FREE = link("series_free", FunctionDescriptor.ofVoid(ADDRESS));

  private final MemorySegment series;

  public Series(int count) {
    series = (MemorySegment) call(NEW, count);
    check(!series.equals(MemorySegment.NULL));
  }

  public int last() {
    return apply("series_last");
  }

  public int sum() {
    return apply("series_sum");
  }

  public void clear() {
    check(apply("series_clear") != 0);
  }

  public void pushZero() {
    check(apply("series_push") != 0);
  }

  public void reverse() {
    check(apply("series_reverse") != 0);
  }

  public void grow() {
    check(apply("series_grow") != 0);
  }

  /** Closes this series, and returns its last number. */
  public int drain() {
    return apply("series_drain");
  }

  @Override
  public void close() {
    call(FREE, series); // Double free: a second call must do nothing.
  }

  private int apply(String function) {
    return (int) call(link(function, OPERATION), series);
  }

  private static void check(boolean succeeded) {
    if (!succeeded) {
      throw new OutOfMemoryError("for a series");
    }
  }

  private static MethodHandle link(String function, FunctionDescriptor descriptor) {
    return Linker.nativeLinker()
        .downcallHandle(SymbolLookup.loaderLookup().find(function).orElseThrow(), descriptor);
  }

  private static Object call(MethodHandle function, Object argument) {
    try {
      return function.invoke(argument);
    } catch (Throwable e) {
      throw new IllegalStateException(e);
    }
  }
}

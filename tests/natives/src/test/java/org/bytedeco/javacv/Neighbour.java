package org.bytedeco.javacv;

import org.bytedeco.javacpp.IntPointer;

/** Code that shares a library's packages, as its tests and some of its clients do. */
public final class Neighbour {
  private Neighbour() {}

  public static void forgetOne() {
    new IntPointer(12L).put(1);
  }
}

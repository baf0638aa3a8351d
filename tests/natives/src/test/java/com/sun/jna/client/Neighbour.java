package com.sun.jna.client;

import com.sun.jna.Memory;

/** Code that shares a library's packages, as its tests and some of its clients do. */
public final class Neighbour {
  private Neighbour() {}

  public static void forgetOne() {
    new Memory(48).clear();
  }
}

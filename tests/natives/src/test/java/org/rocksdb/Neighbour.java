package org.rocksdb;

/** Code that shares a library's packages, as its tests and some of its clients do. */
public final class Neighbour {
  private Neighbour() {}

  public static void forgetOne() {
    new Options().setCreateIfMissing(true);
  }
}

package org.rocksdb;

/** Test code in a library's own package, which 0.2.0 took for the library. */
public final class Settings {
  private Settings() {}

  public static boolean createsIfMissing() {
    return new Options().createIfMissing();
  }
}

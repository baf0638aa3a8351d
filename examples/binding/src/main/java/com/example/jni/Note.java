package com.example.jni;

/** A text in native memory. Its bugs are marked in {@code note.c}, but for the one in close. */
public final class Note implements AutoCloseable {
  static {
    System.loadLibrary("note");
  }

  private final long address;

  public Note(String text) {
    this(create(text));
  }

  private Note(long address) {
    this.address = address;
  }

  public String text() {
    return text(address);
  }

  public String upper() {
    return upper(address);
  }

  public String quoted() {
    return quoted(address);
  }

  public Note copy() {
    return new Note(copy(address));
  }

  public void repeat() {
    repeat(address);
  }

  public void exclaim() {
    exclaim(address);
  }

  /** Closes this note, and makes its text unreadable. */
  public void shred() {
    shred(address);
  }

  @Override
  public void close() {
    free(address); // Double free: a second call must do nothing.
  }

  private static native long create(String text);

  private static native void free(long note);

  private static native String text(long note);

  private static native String upper(long note);

  private static native String quoted(long note);

  private static native long copy(long note);

  private static native void repeat(long note);

  private static native void exclaim(long note);

  private static native void shred(long note);
}

package com.example.jni;

import static org.junit.jupiter.api.Assertions.assertEquals;

import org.junit.jupiter.api.Test;

/** Ordinary tests, which know nothing of TinyHeap. */
class NoteTest {
  @Test
  void keepsItsText() {
    try (Note note = new Note("hi")) {
      assertEquals("hi", note.text());
    }
  }

  @Test
  void upper() {
    try (Note note = new Note("hi")) {
      assertEquals("HI", note.upper());
    }
  }

  @Test
  void quoted() {
    try (Note note = new Note("hi")) {
      assertEquals("'hi'", note.quoted());
    }
  }

  @Test
  void copy() {
    try (Note note = new Note("hi")) {
      try (Note copy = note.copy()) {
        assertEquals("hi", copy.text());
      }
    }
  }

  @Test
  void repeat() {
    try (Note note = new Note("hi")) {
      note.repeat();
      assertEquals("hihi", note.text());
    }
  }

  @Test
  void exclaim() {
    try (Note note = new Note("hi")) {
      note.exclaim();
      assertEquals("hi!", note.text());
    }
  }

  @Test
  void shred() {
    Note note = new Note("hi");
    assertEquals("hi", note.text());
    note.shred();
  }

  @Test
  void closesTwice() {
    try (Note note = new Note("hi")) {
      assertEquals("hi", note.text());
      note.close();
    }
  }
}

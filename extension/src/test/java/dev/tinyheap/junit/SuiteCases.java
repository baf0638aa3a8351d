package dev.tinyheap.junit;

import static dev.tinyheap.junit.Native.UNSAFE;

import java.nio.ByteBuffer;
import org.junit.jupiter.api.Test;

/** A suite that knows nothing of TinyHeap, and the library that it tests. */
final class SuiteCases {
  private SuiteCases() {}

  static final class Library {
    private Library() {}

    static long allocate(long bytes) {
      return UNSAFE.allocateMemory(bytes);
    }

    static void parse() {
      allocate(100);
    }

    static void render() {
      allocate(200);
    }

    static void overflow() {
      long address = allocate(8);
      UNSAFE.putLong(address + 8, 1); // the blamed line
    }

    static void stamp(long address) {
      put(address + 8);
    }

    private static void put(long address) {
      UNSAFE.putLong(address, 1);
    }

    static long header() {
      return allocate(8);
    }

    static long footer() {
      return allocate(12);
    }

    static void send(long address) {
      stamp(address);
    }

    static void store(long address) {
      stamp(address);
    }
  }

  static class Parsing {
    @Test
    void first() {
      Library.parse();
    }

    @Test
    void second() {
      Runnable lambda = () -> Library.parse();
      lambda.run();
    }

    @Test
    void idle() {}
  }

  static class Rendering {
    @Test
    void renders() {
      Library.render();
    }
  }

  static class Forgetting {
    @Test
    void one() {
      Library.allocate(1);
    }

    @Test
    void two() {
      Library.allocate(2);
    }
  }

  static class Overflowing {
    @Test
    void once() {
      Library.overflow();
    }

    @Test
    void twice() {
      Library.overflow();
    }
  }

  static class Stamping {
    @Test
    void sendsAHeader() {
      Library.send(Library.header());
    }

    @Test
    void storesAHeader() {
      Library.store(Library.header());
    }

    @Test
    void storesAFooter() {
      Library.store(Library.footer());
    }
  }

  static class Collecting {
    @Test
    void buffer() {
      ByteBuffer.allocateDirect(5000).clear();
    }
  }

  /** Leaks on a thousand paths: each of three steps has ten lines. */
  static class Sprawling {
    private static void hundreds(Runnable next) {
      next.run();
      next.run();
      next.run();
      next.run();
      next.run();
      next.run();
      next.run();
      next.run();
      next.run();
      next.run();
    }

    private static void tens(Runnable next) {
      next.run();
      next.run();
      next.run();
      next.run();
      next.run();
      next.run();
      next.run();
      next.run();
      next.run();
      next.run();
    }

    private static void ones(Runnable next) {
      next.run();
      next.run();
      next.run();
      next.run();
      next.run();
      next.run();
      next.run();
      next.run();
      next.run();
      next.run();
    }

    @Test
    void leaks() {
      hundreds(() -> tens(() -> ones(Library::parse)));
    }
  }
}

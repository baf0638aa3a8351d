package dev.tinyheap.junit;

import static dev.tinyheap.junit.Native.UNSAFE;
import static dev.tinyheap.junit.Native.canAllocate;

import java.lang.reflect.Proxy;
import java.util.ArrayDeque;
import java.util.Queue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.Semaphore;

/** A library of raw addresses and reference counts. Some methods are faulty on purpose. */
final class Toys {
  private Toys() {}

  /** A list in native memory: its head points to its payload. */
  static final class Raw {
    private Raw() {}

    static long open() {
      long head = UNSAFE.allocateMemory(16);
      try {
        UNSAFE.putLong(head, UNSAFE.allocateMemory(100));
        return head;
      } catch (OutOfMemoryError e) {
        UNSAFE.freeMemory(head);
        throw e;
      }
    }

    static long openCarelessly() {
      long head = UNSAFE.allocateMemory(24);
      UNSAFE.putLong(head, UNSAFE.allocateMemory(100));
      return head;
    }

    static void grow(long head) {
      UNSAFE.putLong(head, UNSAFE.reallocateMemory(UNSAFE.getLong(head), 200));
    }

    static void growCarelessly(long head) {
      long payload = UNSAFE.getLong(head);
      UNSAFE.putLong(head, 0);
      UNSAFE.putLong(head, UNSAFE.reallocateMemory(payload, 200));
    }

    /** Sound if the first copy fails. */
    static long[] openAllCarelessly(int count) {
      long[] heads = new long[count];
      for (int i = 0; i < count; i++) {
        heads[i] = UNSAFE.allocateMemory(32);
        UNSAFE.putLong(heads[i], 0);
      }
      return heads;
    }

    static long openLarge(long bytes) {
      long head = open();
      try {
        UNSAFE.putLong(head, UNSAFE.reallocateMemory(UNSAFE.getLong(head), bytes));
        return head;
      } catch (OutOfMemoryError e) {
        discard(head);
        throw e;
      }
    }

    static long addressOf(long head, long index) {
      return UNSAFE.getLong(head) + index;
    }

    static void discard(long head) {
      UNSAFE.freeMemory(UNSAFE.getLong(head));
      UNSAFE.freeMemory(head);
    }
  }

  /** Its crash on a failure is one that it also meets, and catches, all the time. */
  static final class Stumbler {
    private Stumbler() {}

    static void practise() {
      for (int i = 0; i < 20_000; i++) {
        try {
          firstOf(new long[0]);
        } catch (ArrayIndexOutOfBoundsException expected) {
          // The JIT is to learn that this is usual.
        }
      }
    }

    static long openCarelessly() {
      long[] blocks;
      try {
        blocks = new long[] {UNSAFE.allocateMemory(8)};
      } catch (OutOfMemoryError e) {
        blocks = new long[0];
      }
      return firstOf(blocks);
    }

    private static long firstOf(long[] blocks) {
      return blocks[0];
    }
  }

  /** Its memory goes with its last reference. */
  static final class Counted {
    private final long address = UNSAFE.allocateMemory(40);
    private int references = 1;

    void retain() {
      references++;
    }

    void release() {
      if (--references == 0) {
        UNSAFE.freeMemory(address);
      }
    }
  }

  /** Holds a reference, and has no name for letting go that anyone would guess. */
  static final class View {
    private final Counted parent;
    private long index;

    private View(Counted parent, long index) {
      this.parent = parent;
      this.index = index;
    }

    static View of(Counted parent) {
      long index = UNSAFE.allocateMemory(8);
      parent.retain();
      return new View(parent, index);
    }

    static View ofCarelessly(Counted parent) {
      parent.retain();
      return new View(parent, UNSAFE.allocateMemory(8));
    }

    void reindexCarelessly() {
      UNSAFE.freeMemory(index);
      index = UNSAFE.allocateMemory(16);
    }

    void letGo() {
      UNSAFE.freeMemory(index);
      parent.release();
    }
  }

  /** What it has decoded is the caller's to take, also after it is closed. */
  static final class Decoder {
    record Message(Counted content) {
      void release() {
        content.release();
      }
    }

    private final Queue<Message> decoded = new ArrayDeque<>();

    void decodeTwo() {
      decoded.add(new Message(new Counted()));
      decoded.add(new Message(new Counted()));
    }

    /** If it fails, the first message stays behind, where its caller does not look. */
    Message takeOneCarelessly() {
      decodeTwo();
      decoded.remove().release();
      return decoded.remove();
    }

    Message take() {
      return decoded.remove();
    }

    static void releaseQuietly(Message message) {
      message.release();
    }

    void close() {}
  }

  /** Its reader waits for ever if its writer dies. */
  static final class Pipe {
    private Pipe() {}

    static long transfer() throws InterruptedException {
      BlockingQueue<Long> queue = new LinkedBlockingQueue<>();
      ExecutorService writer = Executors.newSingleThreadExecutor();
      writer.execute(() -> queue.add(UNSAFE.allocateMemory(8)));
      long address = queue.take();
      writer.shutdown();
      return address;
    }
  }

  /** One failure spoils it for good: in each later run, its use leaks. */
  static final class Fragile {
    static boolean spoiled;

    private Fragile() {}

    static void spoil() {
      spoiled |= !canAllocate(8);
    }

    static void use(boolean leaks) {
      long address = UNSAFE.allocateMemory(8);
      canAllocate(16);
      UNSAFE.freeMemory(leaks ? 0 : address);
    }
  }

  /** Frees through one wrapper, and has a fault of each kind. */
  static final class Table {
    private long keys = UNSAFE.allocateMemory(8);
    private long values;

    Table() {
      try {
        values = UNSAFE.allocateMemory(8);
      } catch (OutOfMemoryError e) {
        free(keys);
        throw e;
      }
    }

    private static void free(long address) {
      UNSAFE.freeMemory(address);
    }

    void resetKeys() {
      free(keys);
      keys = UNSAFE.allocateMemory(8);
    }

    void resetValues() {
      free(values);
      values = UNSAFE.allocateMemory(8);
    }

    void close() {
      free(keys);
      free(values);
    }

    static void sort(int bytes) {
      long scratch = UNSAFE.allocateMemory(bytes);
      free(UNSAFE.allocateMemory(1));
      free(scratch);
    }

    static void sort(String text) {
      long scratch = UNSAFE.allocateMemory(text.length());
      free(UNSAFE.allocateMemory(2));
      free(scratch);
    }

    static void scan() {
      Counted[] cursor = new Counted[1];
      try {
        cursor[0] = new Counted();
      } finally {
        cursor[0].release();
      }
    }

    /** Whether 0 is a fair answer to a failure depends on its contract. */
    static int count() {
      try {
        free(UNSAFE.allocateMemory(4));
        return 1;
      } catch (OutOfMemoryError e) {
        return 0;
      }
    }
  }

  /** Allocates below a generated class, whose frames have no lines. */
  static final class Remote {
    interface Service {
      void serve();
    }

    private Remote() {}

    static void call() {
      Object proxy =
          Proxy.newProxyInstance(
              Service.class.getClassLoader(),
              new Class<?>[] {Service.class},
              (self, method, arguments) -> {
                UNSAFE.freeMemory(UNSAFE.allocateMemory(8));
                return null;
              });
      ((Service) proxy).serve();
    }
  }

  /** Cannot be used again once it is shut. */
  static final class Shop {
    private boolean shut;

    void sellCarelessly() {
      if (shut) {
        throw new IllegalStateException("shut");
      }
      long first = UNSAFE.allocateMemory(48);
      UNSAFE.freeMemory(UNSAFE.allocateMemory(8));
      UNSAFE.freeMemory(first);
    }

    void shut() {
      shut = true;
    }
  }

  /** It takes a failed allocation badly. */
  static final class Touchy {
    private Touchy() {}

    static void workOrExit() {
      try {
        UNSAFE.freeMemory(UNSAFE.allocateMemory(8));
      } catch (OutOfMemoryError e) {
        System.exit(3);
      }
    }

    static void workThenSignal(Semaphore done) {
      if (canWork()) {
        done.release();
      }
    }

    private static boolean canWork() {
      try {
        UNSAFE.freeMemory(UNSAFE.allocateMemory(8));
        return true;
      } catch (OutOfMemoryError e) {
        return false;
      }
    }
  }
}

package dev.tinyheap.junit;

import static dev.tinyheap.junit.Native.UNSAFE;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.function.LongSupplier;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The advised pattern must silence one leak, and not all that a framework's method calls. */
class IgnoreAdviceTest {
  static final class Dispatcher {
    static void request(LongSupplier source) {
      UNSAFE.putLong(source.getAsLong(), 0);
    }

    private Dispatcher() {}
  }

  static final class Message implements LongSupplier {
    static long encode() {
      return UNSAFE.allocateMemory(8);
    }

    static LongSupplier later() {
      return () -> UNSAFE.allocateMemory(8);
    }

    @Override
    public long getAsLong() {
      return encode();
    }
  }

  static final class Cache {
    static void load() {
      Message.encode();
    }

    private Cache() {}
  }

  @TinyHeap(leakWaitMillis = 0)
  static class Cases {
    @Test
    void lambda() {
      Dispatcher.request(Message.later());
    }

    @Test
    void reference() {
      Dispatcher.request(Message::encode);
    }

    @Test
    void implementation() {
      Dispatcher.request(new Message());
    }

    @Test
    void direct() {
      Cache.load();
    }

    @Test
    void onAnotherThread() throws InterruptedException {
      Thread thread = new Thread(new Invoker());
      thread.start();
      thread.join();
    }
  }

  static final class Invoker implements Runnable {
    @Override
    public void run() {
      Dispatcher.request(new Message());
    }
  }

  @ParameterizedTest
  @CsvSource({
    "lambda,Message.lambda$later$*",
    "reference,Cases.reference",
    "implementation,Cases.implementation",
    "direct,Cache.load"
  })
  void namesNoDispatcher(String name, String method) {
    String pattern = getClass().getName() + "$" + method;

    assertThat(Run.one(Cases.class, name).message()).contains("ignore = \"" + pattern + "\"");
    Run.one(Cases.class, name, "tinyheap.ignore=" + pattern).assertPassed(1);
  }

  @Test
  void isLeftOutIfThereAreOnlyDispatchers() {
    assertThat(Run.one(Cases.class, "onAnotherThread").message())
        .contains("8 bytes leaked")
        .doesNotContain("ignore =");
  }
}

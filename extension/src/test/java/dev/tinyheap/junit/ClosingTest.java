package dev.tinyheap.junit;

import static dev.tinyheap.junit.Native.UNSAFE;
import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;

import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.api.extension.BeforeEachCallback;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/** What JUnit closes after a test is part of that test. */
class ClosingTest {
  static class Growable implements AutoCloseable {
    private long address;

    void put(int bytes) {
      address = UNSAFE.reallocateMemory(address, bytes);
    }

    @Override
    public void close() {
      UNSAFE.freeMemory(address);
      address = 0;
    }
  }

  static class Provides implements BeforeEachCallback {
    static Growable current;

    @Override
    public void beforeEach(ExtensionContext context) {
      current = new Growable();
      context.getStore(ExtensionContext.Namespace.GLOBAL).put("resource", current);
    }
  }

  @ExtendWith(Provides.class)
  @TestInstance(TestInstance.Lifecycle.PER_CLASS)
  static class PerClass {
    Stream<Growable> growables() {
      return Stream.of(new Growable());
    }

    @ParameterizedTest
    @MethodSource("growables")
    @TinyHeap
    void usesWhatJUnitCloses(Growable argument) {
      argument.put(100);
      Provides.current.put(100);
    }
  }

  @Test
  void theVerdictWaitsForArgumentsAndOtherExtensionsResources() {
    Run.all(PerClass.class).assertPassed(1);
  }

  @TinyHeap(size = 256, leaks = Leaks.IGNORE)
  @ExtendWith(Overfills.class)
  @TestMethodOrder(MethodOrderer.MethodName.class)
  static class FullOnClose {
    private final Growable growable = new Growable();
    @AutoClose AutoCloseable field = () -> {};

    @Test
    void field() {
      growable.put(16);
      field = () -> growable.put(4096);
    }

    @Test
    void otherExtension() {
      growable.put(16);
      Overfills.target = growable;
    }

    @Test
    void survivor() {}
  }

  static class Overfills implements org.junit.jupiter.api.extension.AfterEachCallback {
    static Growable target;

    @Override
    public void afterEach(ExtensionContext context) {
      Growable full = target;
      target = null;
      if (full != null) {
        full.put(4096);
      }
    }
  }

  @Test
  void ourOutOfMemoryErrorFailsOneTestWhereverItComesFrom() {
    assertThat(Run.all(FullOnClose.class).outcomes())
        .containsExactly("field(): FAILED", "otherExtension(): FAILED", "survivor(): SUCCESSFUL");
  }

  @ParameterizedClass
  @ValueSource(ints = {1, 2})
  @TinyHeap(scope = Scope.CLASS)
  static class Template {
    @Parameter int bytes;

    @Test
    void leaks() {
      UNSAFE.allocateMemory(bytes);
    }
  }

  @Test
  void aParameterizedClassHasOneHeapAndOneVerdict() {
    assertThat(Run.all(Template.class).message()).contains("3 bytes leaked in 2 blocks");
  }
}

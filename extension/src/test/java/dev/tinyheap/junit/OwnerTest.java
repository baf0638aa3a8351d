package dev.tinyheap.junit;

import static dev.tinyheap.heap.memory.UnsafeMemory.UNSAFE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.fail;

import com.fasterxml.jackson.databind.JsonNode;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.Flow;
import java.util.function.LongSupplier;
import java.util.function.Supplier;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Whose a finding is. Each case has one leak or one error. */
class OwnerTest {
  static final class Library {
    /** Forgets its block when it is closed. */
    static final class Image implements AutoCloseable {
      long pixels;

      Image() {}

      Image(int bytes) {
        pixels = UNSAFE.allocateMemory(bytes);
      }

      void grow() {
        pixels = UNSAFE.allocateMemory(8);
      }

      Image grown() {
        grow();
        return this;
      }

      Image copy() {
        return new Image(8);
      }

      static void warmUp() {
        UNSAFE.allocateMemory(8);
      }

      @Override
      public void close() {}
    }

    public record Framed(Image image) {}

    static final class Album implements AutoCloseable {
      private final List<Image> images = new ArrayList<>();

      void add(Image image) {
        images.add(image);
      }

      @Override
      public void close() {
        images.clear();
      }
    }

    static final class Strip implements AutoCloseable {
      private final List<Image> images = List.of(new Image(), new Image());

      @Override
      public void close() {
        images.forEach(Image::close);
      }
    }

    /** Makes images, and keeps none. */
    static final class Camera implements AutoCloseable {
      Image shoot() {
        return new Image(8);
      }

      @Override
      public void close() {}
    }

    static void expose(Strip strip) {
      strip.images.get(0).grow();
    }

    static void tryOut(Camera camera) {
      camera.shoot();
    }

    static Framed framed() {
      return new Framed(new Image(8));
    }

    static void paste(Album album) {
      album.add(new Image(8));
    }

    static long allocate() {
      long address = UNSAFE.allocateMemory(8);
      UNSAFE.putLong(address, 0);
      return address;
    }

    static long checksum() {
      long scratch = UNSAFE.allocateMemory(8);
      return UNSAFE.getLong(scratch);
    }

    static List<Image> tiles() {
      return List.of(new Image(8));
    }

    static List<String> describe() {
      return List.of("" + new Image(8).pixels);
    }

    static void fill(Image image) {
      image.grow();
    }

    static void use(LongSupplier allocator) {
      UNSAFE.putLong(allocator.getAsLong(), 0);
    }

    static void call(Runnable callback) {
      callback.run();
    }

    static Image pair() {
      new Image(8).close();
      return new Image(16);
    }

    /** Loses its image if it throws. */
    static Image parse(boolean valid) {
      var image = new Image(8);
      if (!valid) {
        throw new IllegalArgumentException();
      }
      return image;
    }

    static Framed parseFramed() {
      return new Framed(parse(false));
    }

    static void consume(long address) {
      free(allocate());
      free(address);
    }

    static void free(long address) {
      UNSAFE.freeMemory(address);
    }

    /** Emits one item. */
    static final class Single implements Flow.Subscription {
      private final Supplier<?> source;
      private final Flow.Subscriber<Object> subscriber;

      Single(Supplier<?> source, Flow.Subscriber<Object> subscriber) {
        this.source = source;
        this.subscriber = subscriber;
      }

      @Override
      public void request(long count) {
        Object item = source.get();
        subscriber.onNext(item);
      }

      @Override
      public void cancel() {}
    }

    /** Has a subscriber of the library's get the item, as an operator does. */
    static void drain(Flow.Subscription subscription) {
      subscription.request(1);
    }

    private Library() {}
  }

  static final class Forgetful implements Flow.Subscriber<Object> {
    @Override
    public void onSubscribe(Flow.Subscription subscription) {
      subscription.request(1);
    }

    @Override
    public void onNext(Object item) {}

    @Override
    public void onError(Throwable error) {}

    @Override
    public void onComplete() {}
  }

  static final class Fixtures {
    static Library.Image image() {
      return new Library.Image(8);
    }

    static Library.Strip exposed() {
      var strip = new Library.Strip();
      Library.expose(strip);
      return strip;
    }

    static Library.Image filled() {
      var image = new Library.Image();
      Library.fill(image);
      return image;
    }

    static void fill(Library.Image image) {
      Library.fill(image);
    }

    private Fixtures() {}
  }

  @TinyHeap(leakWaitMillis = 0)
  static class Own {
    @Test
    void raw() {
      UNSAFE.allocateMemory(8);
    }

    @Test
    void address() {
      Library.allocate();
    }

    @Test
    void made() {
      assertThat(new Library.Image(8).pixels).isPositive();
    }

    @Test
    void grown() {
      new Library.Image().grow();
    }

    @Test
    void filled() {
      Library.fill(new Library.Image());
    }

    @Test
    void wrapped() {
      Library.framed();
    }

    @Test
    void pasted() {
      Library.paste(new Library.Album());
    }

    @Test
    void inAContainer() {
      Library.expose(new Library.Strip());
    }

    @Test
    void inAHelpersContainer() {
      Fixtures.exposed();
    }

    @Test
    void filledByHelper() {
      Fixtures.fill(new Library.Image());
    }

    @Test
    void listed() {
      Library.tiles();
    }

    @Test
    void copied() {
      try (var original = new Library.Image()) {
        assertThat(original.copy()).isNotNull();
      }
    }

    @Test
    void closesAnother() {
      var kept = new Library.Image();
      try (var other = new Library.Image()) {
        assertThat(other.pixels).isZero();
        kept.grown();
      }
    }

    @Test
    void usedBeforeAnotherCallThrows() {
      try {
        var image = Library.parse(true);
        Long.parseLong("#" + image.pixels);
      } catch (NumberFormatException expected) {
        // The image was the test's by then.
      }
    }

    @Test
    void fromHelperAndUsedInATry() {
      try {
        var image = Fixtures.image();
        Long.parseLong("#" + image.pixels);
      } catch (NumberFormatException expected) {
        // The helper has returned by then.
      }
    }

    @Test
    void withinAnotherResource() {
      try (var album = new Library.Album()) {
        assertThat(album).isNotNull();
        Library.parse(true);
      }
    }

    @Test
    void fromHelper() {
      Fixtures.image();
    }

    @Test
    void emitted() {
      var subscriber = new Forgetful();
      subscriber.onSubscribe(new Library.Single(Library::allocate, subscriber));
    }

    @Test
    void inCallback() {
      Library.call(() -> UNSAFE.allocateMemory(8));
    }

    @FailEachAllocation(only = 2, mode = SweepMode.ONCE)
    void failsBeforeClosing() {
      var image = new Library.Image(8);
      Library.free(Library.allocate());
      image.close();
    }

    @Test
    void freesTwice() {
      long address = Library.allocate();
      UNSAFE.freeMemory(address);
      UNSAFE.freeMemory(address);
    }
  }

  @TinyHeap(leakWaitMillis = 0)
  static class Innocent {
    private final Library.Image fixture = new Library.Image();

    @AfterEach
    void close() {
      fixture.close();
    }

    @Test
    void scratch() {
      Library.checksum();
    }

    @Test
    void inStaticMethod() {
      Library.Image.warmUp();
    }

    @Test
    void notInTheResult() {
      Library.describe();
    }

    @Test
    void closed() {
      new Library.Image(8).close();
    }

    @Test
    void neverEmitted() {
      var subscriber = new Forgetful();
      subscriber.onSubscribe(new Library.Single(Library::checksum, subscriber));
    }

    @Test
    void requestedByTheLibrary() {
      Library.drain(new Library.Single(Library::allocate, new Forgetful()));
    }

    @Test
    void closedAfterGrowing() {
      try (var image = new Library.Image()) {
        image.grown();
      }
    }

    @Test
    void closedAfterFilling() {
      try (var image = new Library.Image()) {
        Library.fill(image);
      }
    }

    @Test
    void closedAfterUnwrapping() {
      Library.framed().image().close();
    }

    @Test
    void closedAfterPasting() {
      try (var album = new Library.Album()) {
        Library.paste(album);
      }
    }

    @Test
    void closedAfterTheTest() {
      fixture.grow();
    }

    @Test
    void closedAfterHelper() {
      Fixtures.image().close();
    }

    @Test
    void closedTheContainer() {
      try (var strip = new Library.Strip()) {
        Library.expose(strip);
      }
    }

    @Test
    void closedTheHelpersContainer() {
      Fixtures.exposed().close();
    }

    @Test
    void closedWhatAHelperHasReturned() {
      Fixtures.filled().close();
    }

    @Test
    void closedWhatAHelperWasGiven() {
      try (var image = new Library.Image()) {
        Fixtures.fill(image);
      }
    }

    @Test
    void closedOutsideTheLambda() {
      try (var image = new Library.Image()) {
        Library.call(() -> Library.fill(image));
      }
    }

    @Test
    void fromAFactoryThatKeepsNothing() {
      Library.tryOut(new Library.Camera());
    }

    @Test
    void threwIntoACatch() {
      try {
        Library.parse(false);
        fail("It was to throw");
      } catch (IllegalArgumentException expected) {
        // There is nothing to release.
      }
    }

    @Test
    void threwIntoAssertThrows() {
      assertThrows(
          IllegalArgumentException.class,
          () -> {
            Library.parse(false);
          });
    }

    @Test
    void threwBeforeWrapping() {
      assertThrows(IllegalArgumentException.class, () -> Library.parseFramed());
    }

    @Test
    void threwIntoAssertJ() {
      assertThatThrownBy(() -> Library.parse(false)).isInstanceOf(IllegalArgumentException.class);
    }

    @Test
    void withTheTestsAllocator() {
      Library.use(() -> UNSAFE.allocateMemory(8));
    }

    @Test
    void freedByTheLibrary() {
      long address = UNSAFE.allocateMemory(8);
      Library.free(address);
      UNSAFE.getLong(address);
    }

    @FailEachAllocation(only = 2, mode = SweepMode.ONCE)
    void neverReturned() {
      Library.pair().close();
    }

    @FailEachAllocation(only = 2, mode = SweepMode.ONCE)
    void handedOver() {
      long address = UNSAFE.allocateMemory(8);
      Library.consume(address);
    }
  }

  @TempDir Path folder;

  /** Both run together, since they leak from the same lines of the library. */
  @Test
  void aTestOwnsWhatItWasGivenAndDidNotReleaseAndTheLibraryTheRest() throws IOException {
    Launch launch = Launch.of(folder, List.of(Apart.load(Own.class), Apart.load(Innocent.class)));
    Map<String, String> owners = new TreeMap<>();
    for (JsonNode finding : launch.summary().get("findings")) {
      finding
          .get("tests")
          .forEach(test -> owners.put(test.asText(), finding.get("owner").asText()));
    }

    assertThat(owners)
        .hasSize(47)
        .allSatisfy(
            (test, owner) ->
                assertThat(owner).as(test).isEqualTo(test.contains("$Own >") ? "TEST" : "LIBRARY"));
    assertThat(launch.summary().get("findings"))
        .filteredOn(finding -> finding.get("tests").toString().contains("scratch()"))
        .singleElement()
        .matches(finding -> finding.get("blamed").asText().contains("Library.checksum"));
    assertThat(launch.summary().get("findings"))
        .filteredOn(finding -> finding.get("owner").asText().equals("LIBRARY"))
        .filteredOn(
            finding -> !finding.get("blamed").asText().matches(".*\\$Library(?!\\$Single).*"))
        .as("those whose stack has no frame of the library to blame")
        .extracting(finding -> finding.get("tests").get(0).asText().split(" ", -1)[2])
        .containsExactlyInAnyOrder("freedByTheLibrary()", "handedOver()");
  }
}

package dev.tinyheap.compatibility;

import static dev.tinyheap.compatibility.Raw.UNSAFE;
import static org.junit.jupiter.api.Assertions.assertNotNull;

import dev.tinyheap.junit.FailEachAllocation;
import java.nio.ByteBuffer;
import java.util.zip.Deflater;
import org.junit.jupiter.api.Test;

/** What 0.2.0 swept to write the fixtures. Its lines are in them, so leave it be. */
class SuiteCases {
  @Test
  void opensAndCloses() {
    new Store().close();
  }

  @Test
  void indexes() {
    Store.index();
  }

  @Test
  void forgetsToClose() {
    assertNotNull(new Store.Cursor());
  }

  @Test
  void forgetsToRelease() {
    Store.encode();
  }

  @Test
  void leavesToTheCollector() {
    ByteBuffer.allocateDirect(64).clear();
    new Deflater().reset();
  }

  @Test
  void readsTooFar() {
    try (Store store = new Store()) {
      store.last();
    }
  }

  @FailEachAllocation
  void sweepsItself() {
    long header = UNSAFE.allocateMemory(16);
    UNSAFE.freeMemory(UNSAFE.allocateMemory(100));
    UNSAFE.freeMemory(header);
  }
}

package dev.tinyheap.heap;

import static dev.tinyheap.heap.Native.UNSAFE;
import static dev.tinyheap.heap.Native.layout;
import static dev.tinyheap.heap.Native.read;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Combinators;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import net.jqwik.api.constraints.IntRange;
import sun.misc.Unsafe;

class HeapPropertiesTest {
  /** Allocates if {@code kind} is 0 or 1, reallocates if it is 2, and frees if it is 3. */
  record Action(int kind, int pick, int bytes) {}

  @Provide
  Arbitrary<List<Action>> actions() {
    return Combinators.combine(
            Arbitraries.integers().between(0, 3),
            Arbitraries.integers().between(0, 999),
            Arbitraries.integers().between(1, 700))
        .as(Action::new)
        .list()
        .ofMinSize(20)
        .ofMaxSize(200);
  }

  @Property(seed = "1", tries = 600)
  void everyPolicyAgreesWithTheModel(
      @ForAll Placement placement,
      @ForAll @IntRange(min = 3, max = 6) int blockShift,
      @ForAll @IntRange(min = 1, max = 100) int minSplit,
      @ForAll boolean deferred,
      @ForAll @IntRange(min = 1000, max = 9000) int size,
      @ForAll("actions") List<Action> actions) {
    int block = 1 << blockShift;
    Model model = new Model(size, placement, block, minSplit, deferred);
    try (Heap heap =
        Heap.builder()
            .size(size)
            .placement(placement)
            .blockSize(block)
            .minSplit(minSplit)
            .deferCoalescing(deferred)
            .build()) {
      long start = heap.sections().get(0).address() - block;
      List<Long> live = new ArrayList<>();
      for (Action action : actions) {
        if (action.kind < 2 || live.isEmpty()) {
          long address = heap.allocate(action.bytes);
          assertThat(address == 0 ? -1 : address - start).isEqualTo(model.allocate(action.bytes));
          if (address != 0) {
            live.add(address);
          }
        } else if (action.kind == 2) {
          long old = live.remove(action.pick % live.size());
          long address = heap.reallocate(old, action.bytes);
          assertThat(address == 0 ? -1 : address - start)
              .isEqualTo(model.reallocate(old - start, action.bytes));
          live.add(address == 0 ? old : address);
        } else {
          long address = live.remove(action.pick % live.size());
          heap.free(address);
          model.free(address - start);
        }
        assertThat(layout(heap)).isEqualTo(model.layout());
      }
      heap.verify();
    }
  }

  @Property(seed = "2", tries = 300)
  void blocksAreAlignedApartAndKeepTheirContents(
      @ForAll Placement placement,
      @ForAll @IntRange(min = 3, max = 7) int blockShift,
      @ForAll boolean grows,
      @ForAll @IntRange(max = 2000) int quarantine,
      @ForAll boolean deferred,
      @ForAll("actions") List<Action> actions) {
    HeapBuilder settings =
        Heap.builder()
            .placement(placement)
            .blockSize(1 << blockShift)
            .quarantine(quarantine)
            .deferCoalescing(deferred);
    try (Heap heap = (grows ? settings : settings.size(8192)).build()) {
      Map<Long, byte[]> contents = new LinkedHashMap<>();
      Random random = new Random(actions.size());
      for (Action action : actions) {
        long old =
            action.kind < 2 || contents.isEmpty()
                ? 0
                : List.copyOf(contents.keySet()).get(action.pick % contents.size());
        long address = heap.reallocate(old, action.kind == 3 ? 0 : action.bytes);
        byte[] before = address != 0 || action.kind == 3 ? contents.remove(old) : null;
        if (address != 0) {
          assertThat(address % (1 << blockShift)).isZero();
          if (before != null) {
            int kept = Math.min(before.length, action.bytes);
            assertThat(read(address, kept)).isEqualTo(Arrays.copyOf(before, kept));
          }
          byte[] bytes = new byte[action.bytes];
          random.nextBytes(bytes);
          UNSAFE.copyMemory(bytes, Unsafe.ARRAY_BYTE_BASE_OFFSET, null, address, bytes.length);
          contents.put(address, bytes);
        }
        assertConsistent(heap);
      }
      contents.forEach(
          (address, bytes) ->
              assertThat(read(address, (int) heap.sizeOf(address))).isEqualTo(bytes));
      contents.keySet().forEach(heap::free);
      heap.verify();
      if (!grows) {
        assertThat(heap.allocate(8192 - (2L << blockShift)))
            .as("everything merges back")
            .isNotZero();
      }
    }
  }

  @Property(seed = "3", tries = 200)
  void scribblingOverTheWholeBufferIsReportedAndHarmsNothing(
      @ForAll Placement placement, @ForAll long seed, @ForAll("actions") List<Action> actions) {
    List<MemoryError> errors = new ArrayList<>();
    Model model = new Model(4096, placement, 16, 16, false);
    Random random = new Random(seed);
    try (Heap heap =
        Heap.builder()
            .size(4096)
            .placement(placement)
            .onError((unused, address, error) -> errors.add(error))
            .build()) {
      long start = heap.sections().get(0).address() - 16;
      List<Long> live = new ArrayList<>();
      for (Action action : actions.subList(0, 20)) {
        if (action.kind < 3 || live.isEmpty()) {
          long address = heap.allocate(action.bytes);
          model.allocate(action.bytes);
          if (address != 0) {
            live.add(address);
          }
        } else {
          long address = live.remove(action.pick % live.size());
          heap.free(address);
          model.free(address - start);
        }
        for (int at = 0; at < 4096; at += 8) {
          UNSAFE.putLong(start + at, random.nextLong());
        }
        heap.free(start + 1 + 2L * random.nextInt(2047));
        assertThat(layout(heap)).isEqualTo(model.layout());
      }
      heap.verify();
    }
    assertThat(errors)
        .extracting(MemoryError::kind)
        .contains(MemoryError.Kind.INVALID_FREE, MemoryError.Kind.OVERFLOW);
  }

  private static void assertConsistent(Heap heap) {
    List<Section> sections = heap.sections();
    Summary summary = heap.summary();
    for (int i = 1; i < sections.size(); i++) {
      assertThat(sections.get(i).address())
          .isEqualTo(
              sections.get(i - 1).address() + sections.get(i - 1).size() + summary.blockSize());
    }
    assertThat(
            List.of(
                summary.totalSections(),
                summary.liveBytes(),
                summary.takenBytes(),
                summary.freeBytes()))
        .containsExactly(
            (long) sections.size(),
            sections.stream().mapToLong(Section::requested).sum(),
            sections.stream().filter(Section::taken).mapToLong(Section::size).sum(),
            sections.stream()
                .filter(section -> !section.taken() && !section.quarantined())
                .mapToLong(Section::size)
                .sum());
  }
}

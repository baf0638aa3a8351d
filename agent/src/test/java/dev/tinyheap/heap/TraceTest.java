package dev.tinyheap.heap;

import static java.nio.charset.StandardCharsets.UTF_16;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;

class TraceTest {
  private static final String STEPS = "a 0 100\na 1 20\nr 0 300\nf 1\n";
  private static final String WRITTEN = "320\n2\n4\n1\n" + STEPS;

  @TempDir Path folder;

  private Trace read(byte[] bytes) throws IOException {
    return Trace.read(Files.write(folder.resolve("in.rep"), bytes));
  }

  private String text(Trace trace) throws IOException {
    trace.write(folder.resolve("out.rep"));
    return Files.readString(folder.resolve("out.rep"));
  }

  @Test
  void recordsWhatSucceededAfterItsStart() throws IOException {
    try (Heap heap = Heap.builder().size(1024).build()) {
      long earlier = heap.allocate(1);
      assertThatThrownBy(heap::trace).hasMessageContaining("startTrace");
      heap.startTrace();
      long first = heap.allocate(100);
      long second = heap.allocate(20);
      heap.allocate(5000);
      heap.reallocate(first, 300);
      heap.free(earlier);
      heap.free(second);
      assertThat(text(heap.trace())).isEqualTo(WRITTEN);
    }
  }

  static Stream<byte[]> sameTrace() {
    return Stream.of(
            WRITTEN,
            STEPS,
            STEPS.strip(),
            "2\n4\n" + STEPS,
            "2 4\n" + STEPS,
            "999999999999999999 999999999999 4 1\n" + STEPS,
            STEPS.replace(" 1\n", " 70\n").replace("a 1 ", "a 70 "),
            "\uFEFF" + WRITTEN,
            WRITTEN.replace("\n", "\r\n"),
            WRITTEN.replace("\n", "\r"),
            WRITTEN.replace("\n", "  \n\n"),
            WRITTEN.replace(" ", "\t"))
        .map(text -> text.getBytes(UTF_8));
  }

  @Test
  void utf16IsRefusedByName() {
    assertThatThrownBy(() -> read(WRITTEN.getBytes(UTF_16))).hasMessageContaining("UTF-16");
    assertThatThrownBy(() -> read(WRITTEN.getBytes(UTF_16LE))).hasMessageContaining("UTF-16");
  }

  @ParameterizedTest
  @MethodSource
  void sameTrace(byte[] spelling) throws IOException {
    assertThat(text(read(spelling))).isEqualTo(WRITTEN);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      a 0 1;;x 1                 | line 3: expected an operation a, r or f, but found "x"
      a 0                        | line 1: expected "a ID BYTES", but found 2 fields
      a 0 -5                     | line 1: the size must be a whole number from 0
      a 0 99999999999999999999   | line 1: the size is too large
      a 0 1;a 0 1                | line 2: id 0 is already allocated
      a 0 1;f 0;f 0              | line 3: id 0 is not allocated
      a 3 8;f 3;r 3 8            | line 3: id 3 is not allocated
      f 3                        | line 1: id 3 is not allocated
      f -2                       | line 1: the id must be a whole number from 0
      r -1 8                     | line 1: the id must be a whole number from 0
      a 0 8;a 1                  | line 2: expected "a ID BYTES", but found 2 fields
      1;1;a 0                    | line 3: expected "a ID BYTES", but found 2 fields
      1;2;3;a 0 1                | line 4: a header has 2 or 4 numbers, but this one has 3
      1;2000000000;a 0 1         | line 3: the file ends after 1 operation, but its header says 2000000000
      1;2;a 0 1;a 1 1            | line 4: id 1 is one more than the 1 id
      ;                          | the file holds no operations
      """)
  void aBadLineIsRefusedWithItsNumberAndCause(String lines, String message) {
    assertThatThrownBy(() -> read(lines.replace(";", "\r\n").getBytes(UTF_8)))
        .isInstanceOf(IOException.class)
        .hasMessageContaining("in.rep")
        .hasMessageContaining(message);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      realloc(NULL)        | r 0 96;r 0 32;f 0         | 1 | 96 | 112
      free(NULL)           | f -1;a 0 96;f -1          | 1 | 96 | 112
      only free(NULL)      | f -1                      | 0 | 0  | 0
      size 0, then a free  | a 0 96;r 0 0;f 0;a 1 0    | 2 | 96 | 112
      size 0 as the free   | a 0 96;r 0 0;a 0 96       | 1 | 96 | 112
      size 0, then growing | r 0 0;r 0 96;r 0 0;r 0 16 | 1 | 96 | 112
      """)
  void whatRealProgramsDoIsReadWrittenAndReplayed(
      String what, String lines, int ids, long peak, long footprint) throws IOException {
    String steps = lines.replace(';', '\n') + "\n";
    long count = steps.lines().count();
    Trace trace = read("0 %d %d 0\n%s".formatted(ids, count, steps).getBytes(UTF_8));
    assertThat(trace.operations()).as(what).isEqualTo(count);
    assertThat(text(trace)).isEqualTo("%d\n%d\n%d\n1\n%s".formatted(peak, ids, count, steps));
    assertThat(read(text(trace).getBytes(UTF_8))).isEqualTo(trace);
    assertThat(trace.replay().of(Placement.FIRST_FIT).peakFootprint()).isEqualTo(footprint);
  }

  @Test
  void afterAHeaderAMissingSizeRepeatsTheLastOne() throws IOException {
    assertThat(text(read("0 2 4 0\na 0 24\nf 0\na 1 \na 0 \n".getBytes(UTF_8))))
        .isEqualTo("48\n2\n4\n1\na 0 24\nf 0\na 1 24\na 0 24\n");
  }

  @Test
  void replayTellsThePoliciesApart() throws IOException {
    // Only best fit keeps the large hole for the large request.
    Replay replay =
        read("a 0 2000\na 1 16\na 2 496\na 3 16\nf 0\nf 2\na 4 496\na 5 2000\nr 4 0\n"
                .getBytes(UTF_8))
            .replay();
    assertThat(replay.of(Placement.BEST_FIT).peakFootprint()).isEqualTo(2592);
    assertThat(replay.of(Placement.BEST_FIT).utilization()).isEqualTo(2528.0 / 2592);
    assertThat(replay.of(Placement.FIRST_FIT).peakFootprint()).isEqualTo(2592 + 16 + 2000);
    assertThat(replay.toString().lines()).hasSize(6);
  }

  @Test
  void replayRefusesWhatDoesNotFit() throws IOException {
    Trace trace = read("a 0 8\na 1 999999999999\n".getBytes(UTF_8));
    assertThatIllegalArgumentException()
        .isThrownBy(trace::replay)
        .withMessageStartingWith("Operation 2 asks for 999,999,999,999 bytes");
  }

  @Test
  void aPolicyThatDoesNotFitLeavesTheOthers() throws IOException {
    // Worst fit cuts into the large hole before the large request comes.
    Replay replay =
        read("a 0 496\na 1 16\na 2 8000\na 3 16\nf 0\nf 2\na 4 496\na 5 8000\n".getBytes(UTF_8))
            .replay(8608);
    String reason = "WORST_FIT does not fit. Operation 8 asks for 8000 bytes";
    assertThat(replay.of(Placement.BEST_FIT).peakFootprint()).isEqualTo(8592);
    assertThatIllegalArgumentException()
        .isThrownBy(() -> replay.of(Placement.WORST_FIT))
        .withMessageStartingWith(reason);
    assertThat(replay.toString())
        .containsPattern("FIRST_FIT \\| +8592 ")
        .containsPattern("WORST_FIT \\| +does not fit ")
        .contains("\n\n" + reason);
  }

  @Test
  void theFiguresAreThoseOfARealHeap() throws IOException {
    Map<Placement, List<Number>> expected = new EnumMap<>(Placement.class);
    Trace trace = null;
    for (Placement placement : Placement.values()) {
      try (Heap heap =
          Heap.builder()
              .placement(placement)
              .maxSize(4L << 30)
              .quarantine(0)
              .guards(false)
              .build()) {
        heap.startTrace();
        Random random = new Random(1);
        long[] blocks = new long[200];
        double fragmentation = 0;
        for (int step = 0; step < 3000; step++) {
          int id = random.nextInt(blocks.length);
          // A few blocks are large enough to need further regions.
          int bytes = 1 + random.nextInt(step % 300 == 299 ? 30 << 20 : 2000);
          blocks[id] = heap.reallocate(blocks[id], blocks[id] != 0 && step % 2 == 0 ? 0 : bytes);
          fragmentation += heap.summary().fragmentation();
        }
        Summary end = heap.summary();
        expected.put(
            placement, List.of(end.peakFootprint(), end.peakUtilization(), fragmentation / 3000));
        trace = heap.trace();
      }
    }
    Replay replay = requireNonNull(trace).replay();
    expected.forEach(
        (placement, figures) ->
            assertThat(replay.of(placement))
                .extracting(
                    Replay.Result::peakFootprint,
                    Replay.Result::utilization,
                    Replay.Result::fragmentation)
                .containsExactlyElementsOf(figures));
  }

  @Test
  void aReplayNeedsNoMemoryForTheBlocks() throws IOException {
    Replay replay = read(("a 0 " + (1L << 50)).getBytes(UTF_8)).replay(Long.MAX_VALUE);
    assertThat(replay.of(Placement.FIRST_FIT).peakFootprint()).isEqualTo((1L << 50) + 16);
  }

  @Test
  void manySparseIdsStayApart() throws IOException {
    StringBuilder sparse = new StringBuilder();
    StringBuilder dense = new StringBuilder();
    for (long step = 0; step < 2000; step++) {
      String line = step < 1000 ? "a %d 8\n" : "f %d\n";
      sparse.append(line.formatted((step % 1000) << 40));
      dense.append(line.formatted(step % 1000));
    }
    Trace trace = read(sparse.toString().getBytes(UTF_8));
    assertThat(text(trace)).isEqualTo("8000\n1000\n2000\n1\n" + dense);
    Trace same = read(dense.toString().getBytes(UTF_8));
    assertThat(trace).isEqualTo(same).hasSameHashCodeAs(same);
    assertThat(trace).isNotEqualTo(read(STEPS.getBytes(UTF_8)));
  }
}

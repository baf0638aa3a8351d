package dev.tinyheap.heap.fault;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tinyheap.heap.allocation.AllocationInfo;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.stack.AllocationStack;
import java.util.stream.Collectors;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;

class FaultsTest {
  private static final AllocationInfo INFO =
      new AllocationInfo(AllocationKind.HEAP, "main", AllocationStack.NONE, null);

  private final Faults faults = new Faults();

  private String outcomes(long... sizes) {
    return LongStream.of(sizes)
        .mapToObj(size -> faults.decide(size, INFO, false) == null ? "." : "x")
        .collect(Collectors.joining());
  }

  @Test
  void aReallocationIsNamedAsOne() {
    faults.failWhen(request -> true);
    assertThat(faults.decide(8, INFO, true).what()).isEqualTo("8 bytes from Heap.reallocate");
    assertThat(faults.decide(8, INFO, false).what()).isEqualTo("8 bytes from Heap.allocate");
  }

  @Test
  void aChooserNeedsNoSchedule() {
    faults.failWhen(request -> request.number() == 2);
    assertThat(faults.needsStack()).isTrue();
    assertThat(outcomes(1, 1, 1)).isEqualTo(".x.");
    assertThat(faults.seen()).isEqualTo(3);
  }

  @Test
  void aChooserSeesOnlyWhatPassesTheFilters() {
    faults.follow(Schedule.after(Long.MAX_VALUE).minSize(10));
    faults.failWhen(request -> request.number() == 2);
    assertThat(outcomes(10, 1, 10, 10)).isEqualTo("..x.");
  }

  @Test
  void anErrorThatQuotesAnInjectedOneIsNotInjected() {
    OutOfMemoryError error = error(true);
    assertThat(Faults.isInjected(error)).isTrue();
    assertThat(Faults.isInjected(new OutOfMemoryError(error.getMessage()))).isFalse();
    assertThat(Faults.isInjected(new IllegalStateException(error))).isFalse();
  }

  @Test
  void norIsThatOfAFullHeap() {
    assertThat(Faults.isInjected(error(false))).isFalse();
  }

  private static OutOfMemoryError error(boolean injected) {
    return new Shortage(1, 0, 0, "why", injected).error(INFO.kind(), new StackTraceElement[0]);
  }
}

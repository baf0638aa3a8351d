package dev.tinyheap.sweep.path;

import static dev.tinyheap.sweep.path.FailurePath.FIRST_TURN;
import static dev.tinyheap.sweep.path.FailurePath.LAST_TURN;
import static dev.tinyheap.sweep.path.FailurePath.LATER_TURN;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;

class PathFinderTest {
  private static final long HEAD = 100;
  private static final long BODY = 200;

  private final PathFinder<String> finder = new PathFinder<>();

  private void allocate(long stack, String call, long live) {
    List<Frame> frames = List.of(new Frame("lib.Table", "open", "()V", "Table.java", (int) stack));
    finder.addAllocation(
        new SplitStack(frames, frames, 0, stack, stack, 0), "main", call, live, "");
  }

  /** Returns the occurrence to fail in each situation. */
  private Map<Long, Integer> situationsOf(long stack) {
    return finder.paths().entrySet().stream()
        .filter(path -> path.getKey().stack() == stack)
        .collect(
            Collectors.toMap(
                path -> path.getKey().situation(), path -> path.getValue().occurrence));
  }

  @Test
  void aBlockThatTheCallHoldsMakesAnotherPath() {
    allocate(BODY, "first", 0);
    allocate(HEAD, "second", 1);
    allocate(BODY, "second", 2);

    assertThat(situationsOf(BODY)).isEqualTo(Map.of(FIRST_TURN, 1, HEAD, 2));
  }

  @Test
  void aBlockThatItHasFreedDoesNot() {
    allocate(HEAD, "call", 5);
    allocate(BODY, "call", 5);

    assertThat(situationsOf(BODY)).isEqualTo(Map.of(FIRST_TURN, 1));
  }

  @Test
  void aLoopOfTheTestIsOnePath() {
    for (int turn = 0; turn < 5; turn++) {
      allocate(BODY, "call " + turn, turn);
    }

    assertThat(situationsOf(BODY)).isEqualTo(Map.of(FIRST_TURN, 1));
  }

  @Test
  void aLoopOfTheLibraryHasAFirstALaterAndALastTurn() {
    for (int turn = 0; turn < 5; turn++) {
      allocate(BODY, "call", 0);
    }

    assertThat(situationsOf(BODY)).isEqualTo(Map.of(FIRST_TURN, 1, LATER_TURN, 2, LAST_TURN, 5));
  }

  @Test
  void theLastTurnIsThatOfTheFirstCallWithThree() {
    for (int turns = 2; turns <= 4; turns++) {
      for (int turn = 0; turn < turns; turn++) {
        allocate(BODY, "call of " + turns, turn);
      }
    }

    assertThat(situationsOf(BODY)).isEqualTo(Map.of(FIRST_TURN, 1, BODY, 2, LAST_TURN, 5));
  }

  @Test
  void onALibrarysThreadLiveBlocksDoNotCount() {
    for (int turn = 0; turn < 5; turn++) {
      allocate(BODY, null, turn);
    }

    assertThat(situationsOf(BODY)).isEqualTo(Map.of(FIRST_TURN, 1, LATER_TURN, 2));
  }

  @Test
  void aLaterCallThatFreesAnOlderBlockMakesAnotherPath() {
    allocate(BODY, "first", 0);
    finder.ended("main", "first", 1);
    allocate(BODY, "second", 1);
    finder.ended("main", "second", 1);

    assertThat(situationsOf(BODY)).isEqualTo(Map.of(FIRST_TURN, 1, FailurePath.FREES_OLDER, 2));
  }

  @Test
  void aProbeIsAPathOnlyWhereMemoryIsAtStake() {
    SplitStack stack =
        new SplitStack(
            List.of(),
            List.of(new Frame("lib.Table", "read", "()V", "Table.java", 1)),
            0,
            BODY,
            BODY,
            0);
    finder.addProbe(stack, "read", "main", "holds nothing", 1, "");
    finder.ended("main", "holds nothing", 1);
    allocate(HEAD, "holds a block", 1);
    finder.addProbe(stack, "read", "main", "holds a block", 2, "");
    finder.addProbe(stack, "read", "main", "frees an older one", 2, "");
    finder.ended("main", "frees an older one", 1);

    assertThat(situationsOf(FailurePath.stackAt(stack, "read")))
        .isEqualTo(Map.of(HEAD, 2, FailurePath.FREES_OLDER, 3));
  }

  @Test
  void theTestsOwnAllocationIsNoPath() {
    finder.addAllocation(
        new SplitStack(List.of(), List.of(), -1, 0, HEAD, HEAD), "main", "call", 0, "");

    assertThat(finder.paths()).isEmpty();
  }
}

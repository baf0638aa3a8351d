package dev.tinyheap.sweep.plan;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tinyheap.agent.code.CodeRoles;
import dev.tinyheap.agent.probe.ErrorKind;
import dev.tinyheap.core.finding.TestName;
import dev.tinyheap.heap.stack.FramePatterns;
import dev.tinyheap.sweep.facts.CallResult;
import dev.tinyheap.sweep.facts.Target;
import dev.tinyheap.sweep.path.FailurePath;
import dev.tinyheap.sweep.path.Frame;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class PlanTest {
  private static final Target OPEN = target("open", FailurePath.FIRST_TURN);
  private static final Target OPEN_AGAIN = target("open", FailurePath.LATER_TURN);
  private static final Target GROW = target("grow", FailurePath.FIRST_TURN);
  private static final Candidate ANY = test("any", 1, false, OPEN, OPEN_AGAIN, GROW);

  private static final CodeRoles ROLES = new CodeRoles(List.of(PlanTest.class), List.of());
  private static final Selection ALL = new Selection(null, null, ROLES);

  private final Plan plan = new Plan(Set.of(ErrorKind.ALLOCATION), false);

  PlanTest() {
    plan.add(List.of(), ALL);
  }

  private static Target target(String method, long situation) {
    Frame frame = new Frame("lib.Table", method, "()V", "Table.java", 1);
    return new Target(
        ErrorKind.ALLOCATION,
        "",
        new FailurePath(method.hashCode(), situation),
        List.of(frame),
        List.of(),
        1,
        CallResult.NONE,
        false);
  }

  private static Candidate test(String id, long millis, boolean leaks, Target... targets) {
    Map<FailurePath, List<Frame>> paths =
        Stream.of(targets).collect(Collectors.toMap(Target::path, Target::frames));
    return new Candidate(
        new TestName(id, id, PlanTest.class, id.replaceAll("\\[.*", ""), null, null),
        id,
        Map.of(),
        Duration.ofMillis(millis).toNanos(),
        1,
        paths,
        leaks,
        false);
  }

  private static List<String> drain(Plan plan) {
    List<String> ids = new ArrayList<>();
    for (Candidate test = plan.next(skipped -> {}); test != null; test = plan.next(skipped -> {})) {
      ids.add(test.id());
      plan.finish(test);
    }
    return ids;
  }

  @Test
  void tidyTestsComeFirstThenQuickOnesThenThoseThatReachMost() {
    plan.add(
        List.of(
            test("leaky", 1, true, OPEN, GROW),
            test("slow", 9000, false, OPEN, GROW),
            test("narrow b", 1, false, OPEN),
            test("narrow a", 90, false, OPEN),
            test("wide", 50, false, OPEN, GROW)),
        ALL);

    assertThat(drain(plan)).containsExactly("wide", "narrow a", "narrow b", "slow", "leaky");
  }

  @Test
  void aPathIsTakenOnceAndATestWithNoOtherIsSkipped() {
    plan.add(List.of(test("opens", 1, false, OPEN), test("grows", 1, false, OPEN, GROW)), ALL);

    assertThat(plan.take(ANY, OPEN)).isTrue();
    assertThat(plan.take(ANY, OPEN)).isFalse();
    assertThat(drain(plan)).containsExactly("grows");
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aWorkerThatIsFirstLeavesAPathToABetterTestAndComesBackIfThatDoesNotSettleIt(
      boolean settles) {
    plan.add(List.of(test("better", 1, false, OPEN), test("worse", 9000, false, OPEN, GROW)), ALL);
    Candidate better = plan.next(skipped -> {});
    Candidate worse = plan.next(skipped -> {});

    assertThat(plan.take(worse, OPEN)).isFalse();
    assertThat(plan.take(worse, GROW)).isTrue();
    plan.finish(worse);
    assertThat(plan.next(skipped -> {})).isNull();

    assertThat(plan.take(better, OPEN)).isTrue();
    if (!settles) {
      plan.giveBack(OPEN);
    }
    plan.finish(better);

    assertThat(drain(plan)).isEqualTo(settles ? List.of() : List.of("worse"));
  }

  @Test
  void aPathThatIsGivenBackIsTriedSixTimesInAll() {
    for (int i = 0; i < 6; i++) {
      assertThat(plan.take(ANY, OPEN)).isTrue();
      plan.giveBack(OPEN);
    }

    assertThat(plan.take(ANY, OPEN)).isFalse();
  }

  @Test
  void aStackThatHungIsNotTriedInAnotherSituation() {
    plan.hung(OPEN);

    assertThat(plan.take(ANY, OPEN_AGAIN)).isFalse();
    assertThat(plan.take(ANY, GROW)).isTrue();
  }

  @Test
  void onlyQuickTestsAreAskedForAPathThatThreeHaveNotHad() {
    for (int i = 0; i < 3; i++) {
      plan.surveyed(test("misses", 1, false, OPEN), List.of());
    }
    plan.add(List.of(test("slow", 9000, false, OPEN), test("quick", 1, false, OPEN)), ALL);

    assertThat(drain(plan)).containsExactly("quick");
  }

  @Test
  void onlyLeavesOutOtherPathsAndTheirTests() {
    Plan only = new Plan(Set.of(ErrorKind.ALLOCATION), false);
    only.add(
        List.of(test("opens", 1, false, OPEN), test("grows", 1, false, OPEN, GROW)),
        new Selection(FramePatterns.compile("only", List.of("Table.grow")), null, ROLES));

    assertThat(drain(only)).containsExactly("grows");
    assertThat(only.take(ANY, OPEN)).isFalse();
    assertThat(only.take(ANY, GROW)).isTrue();
  }

  @Test
  void otherErrorsAreLookedForInATestWhoseAllocationsHaveAllBeenTried() {
    Plan io = new Plan(Set.of(ErrorKind.IO), false);
    io.add(
        List.of(
            test("first", 1, false, OPEN),
            test("second[1]", 1, false, OPEN),
            test("second[2]", 1, false, OPEN),
            test("second[3]", 1, false, GROW)),
        ALL);

    assertThat(io.take(ANY, OPEN)).isFalse();
    assertThat(drain(io)).containsExactly("first", "second[1]", "second[3]");
  }

  @Test
  void underABudgetNewLinesOfTheProjectComeFirst() {
    Frame own = new Frame("dev.tinyheap.junit.Toys", "take", "()V", "Toys.java", 1);
    Target first =
        new Target(
            ErrorKind.ALLOCATION,
            "",
            new FailurePath(1, 0),
            List.of(own),
            List.of(),
            1,
            CallResult.NONE,
            false);
    Target again =
        new Target(
            ErrorKind.ALLOCATION,
            "",
            new FailurePath(2, 0),
            List.of(own),
            List.of(),
            1,
            CallResult.NONE,
            false);
    Plan tight = new Plan(Set.of(ErrorKind.ALLOCATION), true);
    tight.add(
        List.of(
            test("dependency", 1, false, OPEN), test("project", 9000, false, first, again, GROW)),
        ALL);

    Candidate test = tight.next(skipped -> {});
    assertThat(test.id()).isEqualTo("project");
    assertThat(Stream.of(GROW, first, again).filter(target -> tight.take(test, target)))
        .containsExactly(first);
    tight.finish(test);
    assertThat(drain(tight)).containsExactly("dependency", "project");
  }

  @Test
  void givingUpNamesTheStacksThatWereNeverTried() {
    plan.add(List.of(test("all", 1, false, OPEN, OPEN_AGAIN, GROW)), ALL);
    plan.take(ANY, OPEN);

    assertThat(plan.giveUp()).containsExactly(GROW.frames());
    assertThat(plan.next(skipped -> {})).isNull();
  }
}

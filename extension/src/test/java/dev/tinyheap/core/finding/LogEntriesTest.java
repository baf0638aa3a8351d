package dev.tinyheap.core.finding;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class LogEntriesTest {
  private static final String LARGE = "x".repeat(100_000) + "\n";

  private static LogEntries filled(boolean wentWell) {
    LogEntries log = new LogEntries();
    for (int i = 0; i < 100; i++) {
      log.add(LARGE, wentWell);
    }
    return log;
  }

  @Test
  void aFloodOfGoodRunsCrowdsOutNoBadOne() {
    LogEntries log = filled(true);
    log.add("not tried\n", false);

    assertThat(log.text().lines().limit(3))
        .containsExactly(
            "TinyHeap's sweep: first what did not survive, then the rest."
                + " For lack of room, 59 entries are left out.",
            "",
            "not tried");
  }

  @Test
  void theLogsOfSeveralJvmsShareOneLimit() {
    LogEntries all = new LogEntries();
    for (int jvm = 0; jvm < 2; jvm++) {
      all.add(filled(true));
      all.add(filled(false));
    }

    assertThat(all.text().length()).isLessThan(8 << 20);
    assertThat(all.text().lines().findFirst().orElseThrow()).contains("318 entries are left out");
  }

  @Test
  void mergingKeepsEntriesWhole() {
    LogEntries one = new LogEntries();
    one.add("first\n  => SURVIVED\n", true);
    one.add("second\n  => FAULTY\n", false);
    one.add("third\n  => FAULTY\n", false);
    LogEntries all = new LogEntries();
    all.add(one);

    assertThat(all.text()).isEqualTo(one.text()).doesNotContain("left out");
  }
}

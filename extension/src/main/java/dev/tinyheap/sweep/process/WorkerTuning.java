package dev.tinyheap.sweep.process;

import java.util.ArrayList;
import java.util.List;

/** The flags that make a worker quick. The test JVM's own flags come later, and so win. */
final class WorkerTuning {

  /**
   * Most code of a sweep runs too briefly to earn back its profiling, but a test's tight loop is
   * much faster after the second compiler. So while that has any work, methods are compiled with no
   * profiling, and are looked at again only after 2^18 calls or turns.
   */
  private static final List<String> SECOND_COMPILER_FOR_HOT_CODE =
      List.of(
          "-XX:Tier3DelayOn=0",
          "-XX:Tier3DelayOff=0",
          "-XX:Tier2InvokeNotifyFreqLog=18",
          "-XX:Tier2BackedgeNotifyFreqLog=18",
          "-XX:TypeProfileLevel=0");

  /**
   * It falls behind in a sweep, so many methods done roughly are worth more than a few done well.
   */
  private static final List<String> HASTY_SECOND_COMPILER =
      List.of(
          "-XX:MaxInlineLevel=5",
          "-XX:FreqInlineSize=100",
          "-XX:InlineSmallCode=800",
          "-XX:-DoEscapeAnalysis",
          "-XX:LoopUnrollLimit=0",
          "-XX:-UseSuperWord",
          "-XX:LoopOptsCount=5");

  private WorkerTuning() {}

  /**
   * Returns them for one worker.
   *
   * @param own the test JVM's flags
   */
  static List<String> flags(boolean usesC2, List<String> own) {
    List<String> flags = new ArrayList<>();
    if (usesC2) {
      flags.addAll(SECOND_COMPILER_FOR_HOT_CODE);
      flags.addAll(HASTY_SECOND_COMPILER);
    } else {
      flags.add("-XX:TieredStopAtLevel=1");
    }
    if (own.stream().noneMatch(flag -> flag.matches("-XX:[+-](Use\\w+GC|AggressiveHeap)"))) {
      flags.add("-XX:+UseSerialGC"); // It is no faster, but a worker needs half the memory.
    }
    return flags;
  }
}

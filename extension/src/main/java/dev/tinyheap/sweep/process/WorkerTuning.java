package dev.tinyheap.sweep.process;

import java.util.ArrayList;
import java.util.List;

/** The flags that make a worker quick. The test JVM's own flags come later, and so win. */
final class WorkerTuning {
  private static final List<String> ALWAYS =
      List.of(
          "-XX:ReservedCodeCacheSize=240m",
          // Loading the tests would otherwise start several full collections.
          "-XX:MetaspaceSize=200m",
          // Each call in test code is a guarded method handle. These let it be inlined at once.
          "-Djava.lang.invoke.MethodHandle.PROFILE_GWT=false",
          "-Djava.lang.invoke.MethodHandle.DONT_INLINE_THRESHOLD=-1");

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
   * Returns them for each of so many workers.
   *
   * @param own the test JVM's flags
   */
  static List<String> flags(int workers, List<String> own) {
    List<String> flags = new ArrayList<>(ALWAYS);
    // The second compiler keeps a processor busy.
    if (Runtime.getRuntime().availableProcessors() > workers) {
      flags.addAll(SECOND_COMPILER_FOR_HOT_CODE);
      flags.addAll(HASTY_SECOND_COMPILER);
    } else {
      flags.add("-XX:TieredStopAtLevel=1");
    }
    if (own.stream().noneMatch(flag -> flag.matches("-XX:[+-](Use\\w+GC|AggressiveHeap)"))) {
      flags.add("-XX:+UseSerialGC"); // Its barriers cost least, and the heap stays small.
    }
    return flags;
  }
}

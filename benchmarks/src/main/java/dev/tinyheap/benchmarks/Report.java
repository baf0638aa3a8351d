package dev.tinyheap.benchmarks;

import static dev.tinyheap.heap.memory.UnsafeMemory.UNSAFE;

import dev.tinyheap.agent.Agent;
import java.lang.management.ManagementFactory;
import java.net.URISyntaxException;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import net.bytebuddy.agent.ByteBuddyAgent;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.results.Result;
import org.openjdk.jmh.results.RunResult;
import org.openjdk.jmh.runner.Runner;
import org.openjdk.jmh.runner.RunnerException;
import org.openjdk.jmh.runner.options.ChainedOptionsBuilder;
import org.openjdk.jmh.runner.options.OptionsBuilder;
import org.openjdk.jmh.runner.options.TimeValue;

/** Runs the benchmarks whose names match its argument, and prints TinyHeap beside its baselines. */
public final class Report {
  private static final String OPEN_NIO = "--add-opens=java.base/java.nio=ALL-UNNAMED";

  private final Map<String, Result<?>> results = new HashMap<>();

  private Report() {}

  public static void main(String[] args) throws RunnerException, URISyntaxException {
    Report report = new Report();
    Pattern only = Pattern.compile(args.length > 0 ? args[0] : ".");
    for (String name : List.of("Allocation", "Pipeline", "Accesses", "Scaling", "Suites")) {
      if (only.matcher(name).find()) {
        // JUnit's own code takes long to reach its steady state.
        report.run(
            "",
            options(name)
                .forks(2)
                .warmupIterations(name.equals("Suites") ? 14 : 2)
                .warmupTime(TimeValue.seconds(1))
                .measurementIterations(3)
                .measurementTime(TimeValue.seconds(1))
                .mode(Mode.AverageTime)
                .jvmArgs(OPEN_NIO, "-Xms2g", "-Xmx2g", "-XX:+AlwaysPreTouch"));
      }
    }
    if (only.matcher("Startup").find()) {
      report.run("attach ", options("Startup").forks(10));
      report.run(
          "agent ",
          options("Startup")
              .forks(10)
              .jvmArgs(agentFlag(Agent.class), agentFlag(ByteBuddyAgent.class)));
    }
    report.print();
    System.out.printf(
        Locale.ROOT, "%nJava heap per live 256-byte block: %d bytes%n", heapPerBlock());
  }

  private static ChainedOptionsBuilder options(String name) {
    return new OptionsBuilder()
        .include("\\." + name + "\\.")
        .timeUnit(TimeUnit.NANOSECONDS)
        .shouldFailOnError(true);
  }

  private static String agentFlag(Class<?> type) throws URISyntaxException {
    return "-javaagent:"
        + Path.of(type.getProtectionDomain().getCodeSource().getLocation().toURI());
  }

  private void run(String prefix, ChainedOptionsBuilder options) throws RunnerException {
    for (RunResult run : new Runner(options.build()).run()) {
      String values =
          run.getParams().getParamsKeys().stream()
              .map(key -> " " + run.getParams().getParam(key))
              .collect(Collectors.joining());
      results.put(prefix + run.getPrimaryResult().getLabel() + values, run.getPrimaryResult());
    }
  }

  private void print() {
    System.out.printf(
        "%nJDK %s%n%n| what | TinyHeap | baseline | ratio |%n|---|--:|--:|--:|%n",
        Runtime.version());
    row("allocate + free, against Netty paranoid", "unsafe stacks", "nettyParanoid");
    row("the same, against LWJGL with stacks", "unsafe stacks", "lwjglStacks");
    row("the same, against Arrow's debug allocator", "unsafe stacks", "arrowDebug");
    for (String frames : List.of("20", "75")) {
      row(
          frames + " frames further down, against Netty paranoid",
          "unsafeDeepInTheTest " + frames,
          "nettyParanoidDeepInTheTest " + frames);
    }
    row(
        "a buffer through three handlers, against Netty paranoid",
        "pipelineWatched false",
        "pipelineParanoid false");
    row("the same, written and read once", "pipelineWatched true", "pipelineParanoid true");
    row("stacks off, against LWJGL without stacks", "unsafe noStacks", "lwjglNoStacks");
    row("stacks off, against Netty's LeakPresenceDetector", "unsafe noStacks", "nettyPresence");
    row("stacks off, against bare Unsafe", "unsafe noStacks", "unsafe absent");
    row("no heap active, against bare Unsafe", "unsafe idle", "unsafe absent");
    row(
        "getLong + putLong in the newest block, checked",
        "newestBlock checked",
        "newestBlock absent");
    row("the same in an older block", "olderBlock checked", "olderBlock absent");
    row("the same after the test", "newestBlock afterTheTest", "newestBlock absent");
    row("install with -javaagent, against Mockito's first mock", "agent tinyHeap", "agent mockito");
    row("the same, both attaching themselves", "attach tinyHeap", "attach mockito");
    row("an empty test", "run EmptyWatched", "run Empty");
    row("a sweep's run, against an empty test", "run FoursSwept", "run Fours");
    row("1,000,000 live blocks, against 1,000", "replace 1000000 true", "replace 1000 true");
    row("the same with stacks off", "replace 1000000 false", "replace 1000 false");
  }

  private void row(String what, String ours, String baseline) {
    Result<?> mine = results.get(ours);
    Result<?> other = results.get(baseline);
    if (mine != null && other != null) {
      System.out.printf(
          Locale.ROOT,
          "| %s | %s | %s | %.2f |%n",
          what,
          time(mine),
          time(other),
          fastest(mine) / fastest(other));
    }
  }

  /** On a shared machine, noise only ever adds time. */
  private static double fastest(Result<?> result) {
    return result.getStatistics().getMin();
  }

  private static String time(Result<?> result) {
    double nanos = fastest(result);
    int scale = nanos < 1e3 ? 0 : nanos < 1e6 ? 1 : 2;
    return String.format(
        Locale.ROOT,
        "%.3g %s",
        nanos / Math.pow(1000, scale),
        List.of("ns", "us", "ms").get(scale));
  }

  private static long heapPerBlock() {
    int blocks = 1_000_000;
    Stage stage = new Stage();
    stage.watch(true);
    long before = usedHeap();
    stage.run(() -> IntStream.range(0, blocks).forEach(i -> UNSAFE.allocateMemory(256)));
    long perBlock = (usedHeap() - before) / blocks;
    stage.end();
    return perBlock;
  }

  private static long usedHeap() {
    System.gc();
    return ManagementFactory.getMemoryMXBean().getHeapMemoryUsage().getUsed();
  }
}

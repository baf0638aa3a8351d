package dev.tinyheap.heap.replay;

import dev.tinyheap.heap.Placement;
import dev.tinyheap.heap.Replay;
import dev.tinyheap.heap.Trace;
import dev.tinyheap.heap.text.Text;
import dev.tinyheap.heap.trace.TraceReader;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.OptionalLong;

/** The command line of the agent's jar: replays traces against every placement. */
public final class ReplayCommand {
  private static final String STANDARD_INPUT = "-";
  private static final String USAGE =
      """
      Usage: java -jar tinyheap-agent.jar replay [--max-size BYTES] TRACE...

      Replays each trace against every placement policy, checks that contents survive,
      and prints peak footprint, utilization, fragmentation and operations a second.

      TRACE is a file, a pipe, or - for standard input.
      A trace has lines "a ID BYTES", "r ID BYTES" and "f ID", after an optional header
      of four numbers (the middle ones are ids and operations) or two (ids, operations).

        --max-size BYTES   the most that a heap may grow to (default 4294967296)
        --help             print this text

      Exit status: 0 on success, 1 if a trace is bad or does not fit under some policy,
      2 for bad arguments.
      To use this jar in tests, pass it as -javaagent.""";

  private ReplayCommand() {}

  /** Returns the exit status. */
  public static int run(Deque<String> args) {
    if (args.contains("--help") || args.contains("-h")) {
      System.out.println(USAGE);
      return 0;
    }
    if ("replay".equals(args.peek())) {
      args.remove();
    }
    OptionalLong maxSize = OptionalLong.empty();
    List<String> files = new ArrayList<>();
    for (String arg = args.poll(); arg != null; arg = args.poll()) {
      if (arg.equals("--max-size")) {
        String value = args.poll();
        if (value == null || !value.matches("[0-9]{1,18}")) {
          return usageError("--max-size needs a number of bytes.");
        }
        maxSize = OptionalLong.of(Long.parseLong(value));
      } else if (arg.startsWith("-") && !arg.equals(STANDARD_INPUT)) {
        return usageError("Unknown option " + arg + ".");
      } else {
        files.add(arg);
      }
    }
    if (files.isEmpty()) {
      return usageError("No trace was given.");
    }
    if (files.indexOf(STANDARD_INPUT) != files.lastIndexOf(STANDARD_INPUT)) {
      return usageError("Standard input can be read only once.");
    }
    int status = 0;
    for (String file : files) {
      status |= replay(file, maxSize);
    }
    return status;
  }

  private static int replay(String argument, OptionalLong maxSize) {
    boolean piped = argument.equals(STANDARD_INPUT);
    String file = piped ? "standard input" : argument;
    try {
      Trace trace = piped ? TraceReader.read(System.in, file) : Trace.read(Path.of(file));
      Replay replay = maxSize.isPresent() ? trace.replay(maxSize.getAsLong()) : trace.replay();
      System.out.println(
          file + ": " + Text.count(trace.operations(), "operation") + "\n\n" + replay + "\n");
      return fitsEveryPlacement(replay) ? 0 : 1;
    } catch (java.nio.file.AccessDeniedException e) {
      System.err.println(file + ": permission denied");
    } catch (IOException e) {
      System.err.println(e.getMessage());
    } catch (IllegalArgumentException e) {
      System.err.println(file + ": " + e.getMessage());
    } catch (OutOfMemoryError e) {
      System.err.println(
          file
              + ": the trace is too long for a Java heap of "
              + (Runtime.getRuntime().maxMemory() >> 20)
              + " MiB. Give java a larger -Xmx: about 100 MiB for each million operations.");
    }
    return 1;
  }

  private static boolean fitsEveryPlacement(Replay replay) {
    try {
      for (Placement placement : Placement.values()) {
        replay.of(placement);
      }
      return true;
    } catch (IllegalArgumentException shownInTheTable) {
      return false;
    }
  }

  private static int usageError(String problem) {
    System.err.println(problem + "\n\n" + USAGE);
    return 2;
  }
}

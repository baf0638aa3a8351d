package dev.tinyheap.command;

import dev.tinyheap.agent.JarMain;
import dev.tinyheap.core.report.ReportFolder;
import dev.tinyheap.heap.text.Text;
import java.io.IOException;
import java.util.List;

/** The command line of tinyheap.jar. */
public final class Command {
  private static final String USAGE =
      """
      Usage: java -jar tinyheap.jar watch [-Dtinyheap.NAME=VALUE...] -- COMMAND...
             java -jar tinyheap.jar sweep [-Dtinyheap.NAME=VALUE...] -- COMMAND...
             java -jar tinyheap.jar merge [-Dtinyheap.NAME=VALUE...] FOLDER...
             java -jar tinyheap.jar replay [--max-size BYTES] TRACE...

        watch    Runs your build, and checks its tests for off-heap leaks and memory errors.
        sweep    Also runs the tests again with errors injected, to check the error paths.
        merge    Joins the report folders of several CI jobs into one report.
        replay   Compares placement policies on a trace; see "replay --help".

      Example: java -jar tinyheap.jar sweep -- mvn verify

      The most useful settings (all are in docs/adopting.md):
        -Dtinyheap.baseline=FILE           findings in this file are known, and fail nothing
        -Dtinyheap.baseline.update=true    adds this run's findings to that file
        -Dtinyheap.report.dir=FOLDER       default: target/tinyheap, or build/tinyheap for Gradle
        -Dtinyheap.failOn=library          the tests' own leaks are listed, and fail nothing
        -Dtinyheap.exclude=TESTS,MODULES   leaves these unwatched
        -Dtinyheap.nativeLibraries=NAMES   also watches malloc inside these native libraries
        -Dtinyheap.sweep.since=REVISION    sweeps only what has changed, as since origin/main
        -Dtinyheap.sweep.only=PATTERNS     injects errors only below these classes
        -Dtinyheap.sweep.workers=N         how many JVMs sweep at once; default 1

        --help      print this text
        --version   print the version

      Exit status: 0 if there is no new finding; 1 if there is one, the build failed, or a module
      was not looked at; 2 for a wrong call, or if the build passed but no test was watched.""";

  private Command() {}

  public static void main(String[] args) throws ReflectiveOperationException {
    if (args.length > 0 && args[0].equals("replay")) {
      JarMain.main(args);
    } else {
      System.exit(run(List.of(args)));
    }
  }

  private static int run(List<String> args) {
    List<String> own = args.contains("--") ? args.subList(0, args.indexOf("--")) : args;
    // After a forgotten "--", these may be meant for the build.
    List<String> options = own.stream().skip(1).takeWhile(arg -> arg.startsWith("-")).toList();
    String verb = own.isEmpty() ? "" : own.get(0);
    if (List.of("--help", "-h", "help").contains(verb)
        || options.contains("--help")
        || options.contains("-h")) {
      System.out.println(USAGE);
      return 0;
    }
    if (verb.equals("--version") || options.contains("--version")) {
      System.out.println("TinyHeap " + ReportFolder.VERSION);
      return 0;
    }
    try {
      return switch (verb) {
        case "watch", "sweep" -> Watch.run(verb, CommandLine.parse(args.subList(1, args.size())));
        case "merge" -> Merge.run(CommandLine.parse(args.subList(1, args.size())));
        default ->
            throw new WrongCall(
                (verb.isEmpty() ? "" : Text.quote(verb) + " is not a command. ")
                    + "Begin with watch, sweep, merge or replay.\n\n"
                    + USAGE);
      };
    } catch (WrongCall e) {
      System.err.println("TinyHeap: " + e.getMessage());
    } catch (IOException e) {
      System.err.println("TinyHeap: a file could not be read or written: " + e);
    }
    return BuildReport.WRONG_CALL;
  }
}

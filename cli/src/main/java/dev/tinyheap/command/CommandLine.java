package dev.tinyheap.command;

import dev.tinyheap.core.config.CommandRun;
import dev.tinyheap.core.config.ParameterNames;
import dev.tinyheap.core.config.Parameters;
import dev.tinyheap.core.finding.HeapFailure;
import dev.tinyheap.core.test.Settings;
import dev.tinyheap.core.test.SuiteRun;
import dev.tinyheap.heap.text.Text;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;

/**
 * What follows the verb.
 *
 * @param settings checked, and with absolute paths, so that every module means the same files
 * @param words those before {@code --} that are no options
 * @param rest those after it
 */
record CommandLine(Map<String, String> settings, List<String> words, List<String> rest) {
  private static final String PREFIX = "tinyheap.";

  static CommandLine parse(List<String> args) throws WrongCall {
    Map<String, String> settings = ownProperties();
    List<String> words = new ArrayList<>();
    int end = args.contains("--") ? args.indexOf("--") : args.size();
    for (String arg : args.subList(0, end)) {
      if (arg.startsWith("-D" + PREFIX)) {
        String[] nameAndValue = arg.substring(2).split("=", 2);
        settings.put(nameAndValue[0], nameAndValue.length == 2 ? nameAndValue[1] : "true");
      } else if (arg.startsWith("-") && words.isEmpty()) {
        throw new WrongCall(
            Text.quote(arg)
                + " is not an option of TinyHeap, whose settings begin with -Dtinyheap. The options of a build go after \"--\" and its command. See --help.");
      } else {
        words.add(arg);
      }
    }
    for (String name : List.of("tinyheap.baseline", "tinyheap.report.dir")) {
      String path = settings.getOrDefault(name, "").strip();
      if (!path.isEmpty()) {
        settings.put(name, path(path).toString());
      }
    }
    return new CommandLine(
        settings, words, args.subList(Math.min(end + 1, args.size()), args.size()));
  }

  /** Settings before {@code -jar} count too, unless an enclosing command has put them there. */
  private static Map<String, String> ownProperties() {
    Map<String, String> settings = new TreeMap<>();
    for (String name : System.getProperties().stringPropertyNames()) {
      if (name.startsWith(PREFIX) && System.getProperty(CommandRun.PROPERTY) == null) {
        settings.put(name, System.getProperty(name));
      }
    }
    return settings;
  }

  static Path path(String text) throws WrongCall {
    try {
      return Path.of(text).toAbsolutePath().normalize();
    } catch (InvalidPathException e) {
      throw new WrongCall(Text.quote(text) + " is not a path: " + e.getReason() + ".");
    }
  }

  Parameters parameters() {
    return new Parameters(name -> Optional.ofNullable(settings.get(name)));
  }

  /** Refuses now what would otherwise fail every test of a long build, or have no effect. */
  void validate() throws WrongCall {

    for (String name : settings.keySet()) {
      Optional<String> slip = ParameterNames.slipAbout(name, true);
      if (slip.isPresent()) {
        throw new WrongCall(slip.get());
      }
    }
    try {
      SuiteRun run = new SuiteRun(parameters().with("tinyheap.suite", "true"));
      Settings.of(run.annotation(), run);
    } catch (HeapFailure e) {
      throw new WrongCall(e.problem());
    }
  }
}

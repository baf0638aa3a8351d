package dev.tinyheap.natives.inside;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Builds the native libraries of these tests, each once. */
final class Libraries {
  private static final Path SOURCES = Path.of("src", "test", "c").toAbsolutePath();
  private static final Map<List<String>, Path> BUILT = new HashMap<>();

  private Libraries() {}

  /** Returns the flag with which {@link Shapes} finds a build of its library. */
  static synchronized String shapes(String... flags) throws IOException, InterruptedException {
    Path folder = BUILT.get(List.of(flags));
    if (folder == null) {
      folder =
          Files.createDirectories(
              Path.of("target", "libraries", "" + BUILT.size()).toAbsolutePath());
      compile(folder, "helper", SOURCES.resolve("helper.c"), "-O2");
      compile(folder, "plugin", SOURCES.resolve("helper.c"), "-O2");
      compile(folder, "arena", SOURCES.resolve("arena.c"));
      compile(folder, "pool", SOURCES.resolve("arena.c"), "-DLIKE_JEMALLOC");
      List<String> all =
          new ArrayList<>(
              List.of(
                  "-O2",
                  SOURCES.resolve("objects.cpp").toString(),
                  "-L.",
                  "-lhelper",
                  "-Wl,-rpath,$ORIGIN",
                  "-pthread",
                  "-ldl"));
      all.addAll(List.of(flags.length == 0 ? new String[] {"-lstdc++"} : flags));
      compile(folder, "shapes", SOURCES.resolve("shapes.c"), all.toArray(String[]::new));
      BUILT.put(List.of(flags), folder);
    }
    return "-Djava.library.path=" + folder;
  }

  static void compile(Path folder, String name, Path source, String... flags)
      throws IOException, InterruptedException {
    String include = System.getProperty("java.home") + "/include";
    List<String> command =
        new ArrayList<>(
            List.of(
                "cc",
                "-shared",
                "-fPIC",
                "-I" + include,
                "-I" + include + "/linux",
                "-o",
                "lib" + name + ".so",
                source.toString()));
    command.addAll(List.of(flags));
    Command.run(folder, command);
  }
}

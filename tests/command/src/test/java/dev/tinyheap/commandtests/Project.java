package dev.tinyheap.commandtests;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import javax.tools.ToolProvider;

/** A copy of the folder {@code mixed}, under a path with a space, and the commands run in it. */
record Project(Path root) {
  static final String JAVA = Path.of(System.getProperty("java.home"), "bin", "java").toString();
  static final String JAR = Path.of(System.getProperty("command.jar")).normalize().toString();
  static final String QUICK = "-XX:TieredStopAtLevel=1";

  record Result(int status, String output) {
    Result hasStatus(int expected) {
      assertThat(status).as(output).isEqualTo(expected);
      return this;
    }

    /** Returns what the command has printed last. */
    String summary() {
      return output.substring(output.lastIndexOf("\nTinyHeap: "));
    }
  }

  static Project in(Path parent) throws IOException {
    Path root = parent.resolve("my project");
    Path original = Path.of("mixed");
    try (Stream<Path> files = Files.walk(original)) {
      for (Path file : files.toList()) {
        Files.copy(file, root.resolve(original.relativize(file).toString()));
      }
    }
    return new Project(root.toRealPath());
  }

  /** Skips the test unless a variable names the folder of a JDK or a tool. */
  static Path installed(String variable) {
    assumeTrue(System.getenv(variable) != null, "Set " + variable + ".");
    return Path.of(System.getenv(variable));
  }

  /** Replaces text in a file of the project. */
  void edit(String file, String old, String replacement) throws IOException {
    assertThat(root.resolve(file)).content().contains(old);
    write(file, Files.readString(root.resolve(file)).replace(old, replacement));
  }

  static Path testClasses() throws Exception {
    return Path.of(Project.class.getProtectionDomain().getCodeSource().getLocation().toURI());
  }

  /** Returns a class path that the build has listed. */
  static String classPath(String name) throws Exception {
    return Files.readString(testClasses().resolve(name + ".classpath")).strip();
  }

  /** Compiles the library and the given tests as Gradle would, and returns their class path. */
  String compile(String... testFolders) throws Exception {
    String main = root.resolve("build/classes/java/main").toString();
    String test = root.resolve("build/classes/java/test").toString();
    String all = String.join(File.pathSeparator, test, main, classPath("frameworks"));
    javac(main, all, "core/src/main");
    javac(test, all, testFolders);
    return all;
  }

  void javac(String output, String classPath, String... folders) throws IOException {
    List<String> arguments =
        new ArrayList<>(
            List.of("-XDignore.symbol.file", "-nowarn", "-Xlint:-removal,-options", "-proc:none"));
    arguments.addAll(List.of("-source", "17", "-target", "17", "-d", output, "-cp", classPath));
    for (String folder : folders) {
      try (Stream<Path> files = Files.walk(root.resolve(folder))) {
        files.map(Path::toString).filter(name -> name.endsWith(".java")).forEach(arguments::add);
      }
    }
    assertThat(
            ToolProvider.getSystemJavaCompiler()
                .run(null, null, null, arguments.toArray(String[]::new)))
        .isZero();
  }

  void write(String file, String content) throws IOException {
    Files.createDirectories(root.resolve(file).getParent());
    Files.writeString(root.resolve(file), content);
  }

  /** Each word is a string, or a list of them. */
  ProcessBuilder prepare(Object... words) {
    ProcessBuilder builder =
        new ProcessBuilder(
            Stream.of(words)
                .flatMap(word -> word instanceof List<?> list ? list.stream() : Stream.of(word))
                .map(Object::toString)
                .toList());
    builder.environment().put("JAVA_HOME", System.getProperty("java.home"));
    builder.environment().merge("MAVEN_OPTS", QUICK, (own, quick) -> own + " " + quick);
    return builder
        .directory(root.toFile())
        .redirectErrorStream(true)
        .redirectOutput(log().toFile());
  }

  Path log() {
    return root.resolveSibling("output.txt");
  }

  Result await(Process process) throws Exception {
    if (!process.waitFor(5, TimeUnit.MINUTES)) {
      process.descendants().forEach(ProcessHandle::destroyForcibly);
      process.destroyForcibly();
    }
    return new Result(process.waitFor(), Files.readString(log()));
  }

  Result run(Object... words) throws Exception {
    return await(prepare(words).start());
  }

  Result tinyheap(Object... words) throws Exception {
    return run(Stream.concat(Stream.of(JAVA, "-jar", JAR), Stream.of(words)).toArray());
  }

  JsonNode summary(String folder) throws IOException {
    return new ObjectMapper().readTree(root.resolve(folder).resolve("summary.json").toFile());
  }

  /** Returns each finding as "KIND bytes". */
  List<String> findings(String folder) throws IOException {
    List<String> findings = new ArrayList<>();
    summary(folder)
        .get("findings")
        .forEach(
            each -> findings.add(each.get("kind").asText() + " " + each.path("bytes").asLong()));
    return findings;
  }
}

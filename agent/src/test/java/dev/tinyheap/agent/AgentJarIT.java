package dev.tinyheap.agent;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.File;
import java.io.IOException;
import java.net.URISyntaxException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.jar.JarEntry;
import java.util.jar.JarFile;
import org.junit.jupiter.api.Assumptions;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Runs the packaged jar in fresh JVMs. */
class AgentJarIT {
  private static final String JAR = System.getProperty("agent.jar");

  @TempDir Path folder;

  private record Exit(int status, String output) {}

  private static Exit java(String... args) throws Exception {
    List<String> command =
        new ArrayList<>(
            List.of(Path.of(System.getProperty("java.home"), "bin", "java").toString()));
    command.addAll(List.of(args));
    ProcessBuilder builder = new ProcessBuilder(command).redirectErrorStream(true);
    builder.environment().remove("JAVA_TOOL_OPTIONS");
    Process process = builder.start();
    String output = new String(process.getInputStream().readAllBytes(), StandardCharsets.UTF_8);
    return new Exit(process.waitFor(), output);
  }

  private static String classPath() throws URISyntaxException {
    return JAR
        + File.pathSeparator
        + Path.of(Probe.class.getProtectionDomain().getCodeSource().getLocation().toURI());
  }

  @Test
  void holdsOnlyOurPackages() throws IOException {
    try (JarFile jar = new JarFile(JAR)) {
      List<String> classes =
          jar.stream().map(JarEntry::getName).filter(name -> name.endsWith(".class")).toList();
      assertThat(classes)
          .contains("module-info.class", "dev/tinyheap/shaded/bytebuddy/agent/ByteBuddyAgent.class")
          .allMatch(name -> name.startsWith("dev/tinyheap/") || name.equals("module-info.class"));
      assertThat(jar.getEntry("META-INF/licenses/ByteBuddy")).isNotNull();
    }
    // Of ByteBuddy, which is several times this size, only ASM and the attacher belong in it.
    assertThat(Files.size(Path.of(JAR))).isLessThan(1_250_000);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "-XX:+DisableAttachMechanism",
        "-Xverify:all",
        "-Dsun.nio.PageAlignDirectMemory=true",
        "--limit-modules=java.instrument,jdk.unsupported"
      })
  void asAJavaAgentItPrintsNothingAndOpensNothing(String flag) throws Exception {
    assertThat(java(flag, "-javaagent:" + JAR, "-cp", classPath(), Probe.class.getName()))
        .isEqualTo(new Exit(0, ""));
  }

  @Test
  void whenAttachingIsForbiddenItNamesTheFlag() throws Exception {
    assertThat(
            java("-XX:+DisableAttachMechanism", "-cp", classPath(), Probe.class.getName()).output)
        .contains("could not attach", "-javaagent:" + JAR);
  }

  @ParameterizedTest
  @CsvSource({
    "jdk.internal.misc.Unsafe,Unsafe.allocateMemory",
    "sun.misc.Unsafe,sun.misc.Unsafe's accessors",
    "jdk.internal.misc.ScopedMemoryAccess,ByteBuffer's accessors",
    "java.lang.Thread,Thread.start"
  })
  void aHookThatDoesNotFireIsNoticed(String className, String hook) throws Exception {
    assertThat(
            java("-javaagent:" + JAR, "-cp", classPath(), Probe.class.getName(), className).output)
        .contains("the hook on " + hook + " does not fire", "JDK 17 or 25");
  }

  @ParameterizedTest
  @CsvSource({
    "java.nio.DirectByteBuffer,ByteBuffer.allocateDirect,17",
    "jdk.internal.foreign.SegmentFactories,Arena.allocate,22",
    "java.util.zip.Deflater$DeflaterZStreamRef,Deflater,17",
    "sun.nio.ch.FileChannelImpl$Unmapper,FileChannel.map,17",
    "jdk.internal.foreign.abi.AbstractLinker,Linker.downcallHandle,22"
  })
  void aBrokenSourceFailsOnlyTheTestThatUsesIt(String className, String hook, int jdk)
      throws Exception {
    Assumptions.assumeTrue(Runtime.version().feature() >= jdk);

    assertThat(
            java("-javaagent:" + JAR, "-cp", classPath(), Probe.class.getName(), className).output)
        .containsOnlyOnce("cannot watch some of the memory that this test uses")
        .contains("the hook on " + hook + " does not fire");
  }

  @Test
  void replaysATrace() throws Exception {
    Path trace = Files.writeString(folder.resolve("small.rep"), "a 0 96\nf 0\n");
    Exit exit = java("-jar", JAR, "replay", trace.toString());
    assertThat(exit.status).isZero();
    assertThat(exit.output)
        .startsWith(trace + ": 2 operations")
        .containsPattern("WORST_FIT \\| +112 \\| +85.7%")
        .doesNotContain("WARNING");
  }

  @Test
  void explainsItselfAndItsErrors() throws Exception {
    Path bad = Files.writeString(folder.resolve("bad.rep"), "a 0 96\nf 1\n");
    assertThat(java("-jar", JAR, "--help"))
        .matches(exit -> exit.status == 0 && exit.output.startsWith("Usage:"));
    assertThat(java("-jar", JAR, "--fast"))
        .matches(exit -> exit.status == 2 && exit.output.startsWith("Unknown option --fast."));
    assertThat(java("-jar", JAR, "replay", bad.toString(), "missing.rep"))
        .isEqualTo(
            new Exit(
                1,
                "%s, line 2: id 1 is not allocated.%nmissing.rep: there is no such file%n"
                    .formatted(bad)));
  }
}

package dev.tinyheap.commandtests;

import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Properties;
import java.util.Set;
import java.util.TreeSet;
import java.util.jar.Attributes;
import java.util.jar.JarEntry;
import java.util.jar.JarFile;
import java.util.jar.JarOutputStream;
import java.util.jar.Manifest;
import java.util.regex.Pattern;
import net.bytebuddy.jar.asm.ClassReader;
import net.bytebuddy.jar.asm.ClassWriter;
import net.bytebuddy.jar.asm.Opcodes;
import net.bytebuddy.jar.asm.commons.ClassRemapper;
import net.bytebuddy.jar.asm.commons.Remapper;

/**
 * Makes enough of a Gradle installation to fork test workers, out of the one jar in which Maven
 * repositories have all of Gradle.
 */
final class GradleHome {
  private static final String MODULE = "-classpath.properties";
  private static final Pattern SHADED =
      Pattern.compile("org.gradle.internal.impldep.(?=junit|org.(junit|testng|opentest4j))");

  private GradleHome() {}

  /** Returns the class path on which Gradle runs. */
  static String install(Path home) throws Exception {
    Path lib = Files.createDirectories(home.resolve("lib/plugins")).getParent();
    List<String> jars =
        new ArrayList<>(List.of(Project.classPath("gradle").split(File.pathSeparator)));
    String api = jars.stream().filter(jar -> jar.contains("gradle-api")).findFirst().orElseThrow();
    jars.set(jars.indexOf(api), Files.copy(Path.of(api), lib.resolve("all.jar")).toString());
    try (JarFile all = new JarFile(api);
        JarOutputStream workers =
            new JarOutputStream(Files.newOutputStream(lib.resolve("workers.jar")))) {
      Set<String> libraries = new TreeSet<>();
      for (JarEntry entry : Collections.list(all.entries())) {
        String name = entry.getName();
        if (name.endsWith(MODULE)) {
          Properties module = new Properties();
          module.load(all.getInputStream(entry));
          libraries.addAll(List.of(module.getProperty("runtime", "").split(",")));
          stub(lib.resolve(name.replace(MODULE, "-8.11.1.jar")), name, module);
        } else if (name.matches("org/gradle/api/internal/tasks/testing/.*\\.class")) {
          workers.putNextEntry(new JarEntry(name));
          workers.write(unshade(all.getInputStream(entry).readAllBytes()));
        }
      }
      libraries.remove("");
      libraries.addAll(
          List.of(
              "slf4j-api-1.jar",
              "jul-to-slf4j-1.jar",
              "native-platform-1.jar",
              "kryo-1.jar",
              "commons-lang-1.jar",
              "guava-1.jar",
              "javax.inject-1.jar",
              "groovy-1.jar",
              "groovy-ant-1.jar",
              "groovy-json-1.jar",
              "groovy-xml-1.jar",
              "asm-1.jar"));
      for (String library : libraries) {
        stub(lib.resolve(library), "empty", new Properties());
      }
    }
    jars.add(0, lib.resolve("workers.jar").toString());
    return String.join(File.pathSeparator, jars);
  }

  /** Writes a jar that only leads to the one with the classes. */
  private static void stub(Path jar, String name, Properties content) throws IOException {
    Manifest manifest = new Manifest();
    manifest.getMainAttributes().put(Attributes.Name.MANIFEST_VERSION, "1.0");
    manifest.getMainAttributes().put(Attributes.Name.CLASS_PATH, "workers.jar all.jar");
    try (JarOutputStream out = new JarOutputStream(Files.newOutputStream(jar), manifest)) {
      out.putNextEntry(new JarEntry(name));
      content.store(out, null);
    }
  }

  /** A worker must call the project's test framework, and not the copy inside Gradle's jar. */
  private static byte[] unshade(byte[] classFile) {
    ClassWriter writer = new ClassWriter(0);
    Remapper names =
        new Remapper(Opcodes.ASM9) {
          @Override
          public String map(String name) {
            return SHADED.matcher(name).replaceAll("");
          }

          @Override
          public Object mapValue(Object value) {
            return value instanceof String text ? map(text) : super.mapValue(value);
          }
        };
    new ClassReader(classFile).accept(new ClassRemapper(writer, names), 0);
    return writer.toByteArray();
  }
}

package dev.tinyheap.core.source;

import dev.tinyheap.agent.code.ClassOutline;
import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.FileSystems;
import java.nio.file.FileVisitOption;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.stream.Stream;

/** Reads the class files in some folders and jars. */
public final class CompiledClasses {
  private CompiledClasses() {}

  public static List<ClassOutline> all(Collection<Path> classPath) throws IOException {
    return read(classPath, "", Integer.MAX_VALUE);
  }

  public static List<ClassOutline> inPackage(Collection<Path> classPath, String name)
      throws IOException {
    return read(classPath, name.replace('.', '/'), 1);
  }

  private static List<ClassOutline> read(Collection<Path> classPath, String folder, int depth)
      throws IOException {
    List<ClassOutline> classes = new ArrayList<>();
    for (Path entry : classPath) {
      if (Files.isRegularFile(entry)) {
        try (FileSystem jar = FileSystems.newFileSystem(entry)) {
          addAll(jar.getPath("/" + folder), depth, classes);
        }
      } else {
        addAll(entry.resolve(folder), depth, classes);
      }
    }
    return classes;
  }

  private static void addAll(Path folder, int depth, List<ClassOutline> classes)
      throws IOException {
    try (Stream<Path> files =
        Files.isDirectory(folder)
            ? Files.walk(folder, depth, FileVisitOption.FOLLOW_LINKS)
            : Stream.empty()) {
      for (Path file :
          files
              .filter(each -> each.toString().endsWith(".class") && Files.isRegularFile(each))
              .toList()) {
        try {
          classes.add(new ClassOutline(Files.readAllBytes(file)));
        } catch (RuntimeException noClassFile) {
          // No JVM would load it either.
        }
      }
    }
  }
}

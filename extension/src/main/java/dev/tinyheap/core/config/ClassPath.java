package dev.tinyheap.core.config;

import java.io.File;
import java.lang.management.ManagementFactory;
import java.net.URISyntaxException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Path;
import java.util.Collection;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Where the classes of this JVM's tests come from. */
public final class ClassPath {
  private ClassPath() {}

  /** Returns the JVM's class path, and what the tests' loaders add, as under a console launcher. */
  public static List<String> of(Collection<Class<?>> tests) {
    // Surefire replaces the class path's property with one that lacks its provider and the
    // launcher.
    Set<String> entries =
        new LinkedHashSet<>(
            List.of(
                System.getProperty("surefire.real.class.path", ""),
                ManagementFactory.getRuntimeMXBean().getClassPath()));
    tests.stream()
        .map(Class::getClassLoader)
        .distinct()
        .forEach(loader -> addEntries(loader, entries));
    addEntries(Thread.currentThread().getContextClassLoader(), entries);
    addEntries(ClassPath.class.getClassLoader(), entries);
    entries.remove("");
    return List.copyOf(entries);
  }

  /** Returns each folder and jar, those of the module path too. */
  public static List<Path> entriesOf(Collection<Class<?>> tests) {
    Set<String> entries = new LinkedHashSet<>(of(tests));
    entries.add(System.getProperty("jdk.module.path", ""));
    tests.stream()
        .map(test -> test.getProtectionDomain().getCodeSource())
        .filter(source -> source != null && source.getLocation() != null)
        .forEach(source -> addEntry(source.getLocation(), entries));
    return entries.stream()
        .flatMap(list -> Stream.of(list.split(File.pathSeparator)))
        .map(File::new)
        .filter(File::exists)
        .map(entry -> entry.toPath().toAbsolutePath().normalize())
        .distinct()
        .toList();
  }

  private static void addEntries(@Nullable ClassLoader loader, Set<String> entries) {
    if (loader != null) {
      addEntries(loader.getParent(), entries);
      for (URL url : loader instanceof URLClassLoader listed ? listed.getURLs() : new URL[0]) {
        addEntry(url, entries);
      }
    }
  }

  private static void addEntry(URL url, Set<String> entries) {
    try {
      entries.add(url.getProtocol().equals("file") ? Path.of(url.toURI()).toString() : "");
    } catch (URISyntaxException | IllegalArgumentException notEscaped) {
      entries.add(url.getPath());
    }
  }
}

package dev.tinyheap.sweep.process;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.files.Folders;
import java.io.IOException;
import java.nio.file.FileVisitResult;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.SimpleFileVisitor;
import java.nio.file.StandardCopyOption;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.FileTime;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * The files of a project as they were before a sweep, with copies if native code may write to them.
 */
final class ProjectSnapshot implements AutoCloseable {
  private static final int MAX_ENTRIES = 200_000;
  private static final long MAX_COPIED_BYTES = 256 << 20;
  private static final Pattern NOT_THE_USERS =
      Pattern.compile("\\.(git|hg|svn|gradle|m2|idea|kotlin)|node_modules|tinyheap-[0-9]+");
  private static final Pattern OUTPUT = Pattern.compile("target|build|out");
  private static final Pattern OUTPUT_THAT_TESTS_READ =
      Pattern.compile("(test-)?classes.*|resources");

  /** What changes when an entry does. A folder's entries speak for themselves. */
  record Stamp(long size, @Nullable FileTime time, @Nullable Object key) {
    static final Stamp FOLDER = new Stamp(-1, null, null);
  }

  private final Path root;
  private final Map<Path, Stamp> original;
  private final Map<Path, Path> copies = new HashMap<>();
  private final Path folder = Folders.create("tinyheap-");

  ProjectSnapshot(Path root, boolean copy) throws IOException {
    this.root = root.toRealPath();
    original = scan(true);
    long bytes = 0;
    for (Path file :
        copy
            ? scan().keySet().stream()
                .filter(original::containsKey)
                .sorted(Comparator.comparingLong(this::sizeOf))
                .toList()
            : List.<Path>of()) {
      bytes += sizeOf(file);
      if (sizeOf(file) >= 0 && bytes <= MAX_COPIED_BYTES) {
        keepCopy(file);
      }
    }
  }

  private long sizeOf(Path file) {
    return requireNonNull(original.get(file)).size;
  }

  private void keepCopy(Path file) {
    try {
      copies.put(
          file,
          Files.copy(
              file,
              folder.resolve("" + copies.size()),
              StandardCopyOption.COPY_ATTRIBUTES,
              NOFOLLOW_LINKS));
    } catch (IOException unreadable) {
      // It then cannot be put back.
    }
  }

  /**
   * Lists the user's files: not what the build makes anew, to which other forks write meanwhile.
   */
  Map<Path, Stamp> scan() throws IOException {
    return scan(false);
  }

  private Map<Path, Stamp> scan(boolean withOutput) throws IOException {
    Map<Path, Stamp> found = new HashMap<>();
    Files.walkFileTree(
        root,
        new SimpleFileVisitor<>() {
          @Override
          public FileVisitResult preVisitDirectory(Path entry, BasicFileAttributes attributes) {
            if (!entry.equals(root)
                && (NOT_THE_USERS.matcher(String.valueOf(entry.getFileName())).matches()
                    || (!withOutput && isScratch(entry)))) {
              return FileVisitResult.SKIP_SUBTREE;
            }
            found.put(entry, Stamp.FOLDER);
            return FileVisitResult.CONTINUE;
          }

          @Override
          public FileVisitResult visitFile(Path entry, BasicFileAttributes attributes) {
            if (!attributes.isOther()
                && (withOutput || !(isScratch(entry) || entry.toString().endsWith(".class")))) {
              found.put(
                  entry,
                  new Stamp(
                      attributes.size(), attributes.lastModifiedTime(), attributes.fileKey()));
            }
            return found.size() < MAX_ENTRIES
                ? FileVisitResult.CONTINUE
                : FileVisitResult.TERMINATE;
          }

          @Override
          public FileVisitResult visitFileFailed(Path entry, IOException goneOrClosed) {
            return FileVisitResult.CONTINUE;
          }
        });
    return found;
  }

  /**
   * Tells whether an entry lies directly in a module's output folder, and not on its class path.
   */
  private boolean isScratch(Path entry) {
    Path parent = requireNonNull(entry.getParent());
    return OUTPUT.matcher(String.valueOf(parent.getFileName())).matches()
        && !parent.equals(root)
        && !root.relativize(parent).toString().matches("(.*[/\\\\])?src[/\\\\].*")
        && !OUTPUT_THAT_TESTS_READ.matcher(String.valueOf(entry.getFileName())).matches();
  }

  /** Tells whether an entry has come into the project since. In doubt it has not. */
  boolean isNew(Path entry) {
    return original.size() < MAX_ENTRIES
        && !original.containsKey(entry)
        && original.containsKey(entry.getParent())
        && !NOT_THE_USERS.matcher(String.valueOf(entry.getFileName())).matches();
  }

  boolean had(Path entry) {
    return original.containsKey(entry);
  }

  /** Tells whether a file has its old content, as when it was only saved again. */
  boolean isIntact(Path file) {
    Path copy = copies.get(file);
    try {
      return copy != null
          ? Files.mismatch(copy, file) < 0
          : had(file)
              ? sizeOf(file) < 0 && Files.isDirectory(file)
              : !Files.exists(file, NOFOLLOW_LINKS);
    } catch (IOException gone) {
      return false;
    }
  }

  /** Makes an entry what it was. Returns false if there is no copy of it. */
  boolean putBack(Path entry) throws IOException {
    Path copy = copies.get(entry);
    if (copy != null) {
      Files.createDirectories(requireNonNull(entry.getParent()));
      Files.copy(
          copy,
          entry,
          StandardCopyOption.COPY_ATTRIBUTES,
          StandardCopyOption.REPLACE_EXISTING,
          NOFOLLOW_LINKS);
    } else if (!had(entry) && original.size() < MAX_ENTRIES) {
      Folders.delete(entry);
    } else if (had(entry) && sizeOf(entry) < 0) {
      Files.createDirectories(entry);
    } else {
      return false;
    }
    return true;
  }

  @Override
  public void close() {
    Folders.delete(folder);
  }
}

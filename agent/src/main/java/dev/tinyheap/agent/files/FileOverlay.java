package dev.tinyheap.agent.files;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import java.io.File;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.net.URI;
import java.nio.file.DirectoryStream;
import java.nio.file.FileSystemLoopException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/**
 * A copy-on-write view of the file system. An entry that is about to change is first copied into a
 * private folder, where it is found from then on. The real one is never touched, so there is
 * nothing to undo, however the JVM ends.
 *
 * <p>Readers take no lock, since class loaders are among them.
 */
public final class FileOverlay {
  private static final String MADE = "made";

  private final Path folder;
  private final Path copies;

  /**
   * The entries that are to be looked for among the copies, with all below them. One that is not
   * there is deleted.
   */
  private final Set<Path> shadowed = ConcurrentHashMap.newKeySet();

  /** The entries that were really made, for native code and child processes to see. */
  private final Set<Path> made = ConcurrentHashMap.newKeySet();

  private volatile boolean showsNewFiles;

  /** Takes a real path, below which all is private and so is left as it is. */
  FileOverlay(Path folder) {
    this.folder = folder;
    this.copies = folder.resolve("files");
  }

  /**
   * Forgets all changes.
   *
   * @param showNewFiles whether new entries are really made from now on, until the next reset
   */
  synchronized void reset(boolean showNewFiles) {
    if (!shadowed.isEmpty()) {
      shadowed.clear();
      Folders.delete(copies);
    }
    if (!made.isEmpty()) {
      deleteMade(folder);
      made.clear();
    }

    showsNewFiles = showNewFiles;
  }

  /** Deletes an overlay's folder, and what was really made through it. Its JVM may have died. */
  public static void discard(Path folder) {
    deleteMade(folder);
    Folders.delete(folder);
  }

  private static void deleteMade(Path folder) {
    try {
      for (String line : Files.readAllLines(folder.resolve(MADE))) {
        Folders.delete(Path.of(URI.create(line)));
      }
      Files.delete(folder.resolve(MADE));
    } catch (IOException nothingWasMade) {
      // Or the other JVM has seen to it.
    }
  }

  boolean hasChanges() {
    return !shadowed.isEmpty();
  }

  List<Path> changes() {
    return List.copyOf(shadowed);
  }

  /** Temporary files have names of their own, so they can be real, as native code needs them. */
  Path temporaryFolder() throws IOException {
    return Files.createDirectories(folder.resolve("tmp"));
  }

  /** Returns the path that an operation is to use: the given one itself if that is safe. */
  Path prepare(Path given, FileAccess access, boolean followsLink) throws IOException {
    if (access == FileAccess.NONE || (access == FileAccess.READ && shadowed.isEmpty())) {
      return given;
    }
    Path path = resolve(given, followsLink);
    Path place = access == FileAccess.READ ? placeOf(path) : shadow(path, access);
    // The way to a real file may lead through a link or a folder that only the overlay has.
    return place.equals(path) && isSameWay(given, path) ? given : place;
  }

  private boolean isSameWay(Path given, Path path) {
    return shadowed.isEmpty() || given.toAbsolutePath().equals(path);
  }

  /** Follows links as the system would if the overlay were real. */
  Path resolve(Path given, boolean followsLast) throws IOException {
    Path absolute = given.toAbsolutePath();
    Path path = requireNonNull(absolute.getRoot());
    Deque<Path> names = new ArrayDeque<>();
    absolute.forEach(names::add);
    int links = 0;
    for (Path name = names.poll(); name != null; name = names.poll()) {
      if (name.toString().equals("..") && !Files.isDirectory(placeOf(path))) {
        return copyOf(path).resolve("missing"); // Every operation fails there, as it should.
      }
      Path next = path.resolve(name).normalize();
      if ((followsLast || !names.isEmpty())
          && !isDevice(next)
          && Files.isSymbolicLink(placeOf(next))) {
        if (++links > 40) {
          throw new FileSystemLoopException(given.toString());
        }
        Path target = Files.readSymbolicLink(placeOf(next));
        for (int i = target.getNameCount() - 1; i >= 0; i--) {
          names.push(target.getName(i));
        }
        path = requireNonNullElse(target.getRoot(), path);
      } else {
        path = next;
      }
    }
    return path;
  }

  /** Follows links only as far as they lead to something, as {@link File#getCanonicalPath} does. */
  Path canonical(Path absolute) throws IOException {
    Path parent = absolute.getParent();
    return parent == null || Files.exists(prepare(absolute, FileAccess.READ, true))
        ? resolve(absolute, true)
        : canonical(parent).resolve(requireNonNull(absolute.getFileName())).normalize();
  }

  private static boolean isDevice(Path path) {
    return path.startsWith("/proc") || (path.startsWith("/dev") && !path.startsWith("/dev/shm"));
  }

  private Path placeOf(Path path) {
    return isAtOrBelow(shadowed, path) ? copyOf(path) : path;
  }

  private static boolean isAtOrBelow(Set<Path> roots, Path path) {
    for (Path at = path; at != null && !roots.isEmpty(); at = at.getParent()) {
      if (roots.contains(at)) {
        return true;
      }
    }
    return false;
  }

  private Path copyOf(Path path) {
    Path root = requireNonNull(path.getRoot());
    return copies.resolve(root.toString().replaceAll("\\W", "")).resolve(root.relativize(path));
  }

  private synchronized Path shadow(Path path, FileAccess access) throws IOException {
    Path parent = path.getParent();
    if (parent == null
        || path.startsWith(folder)
        || isDevice(path)
        || isAtOrBelow(made, path)
        || isAtOrBelow(shadowed, path)) {
      return placeOf(path);
    }
    if (Files.exists(path, NOFOLLOW_LINKS)) {
      return shadowExisting(path, access);
    }
    return access == FileAccess.DELETE ? copyOf(path) : shadowNew(path, parent);
  }

  private Path shadowNew(Path path, Path parent) throws IOException {
    if (!Files.isDirectory(parent) || !Files.isWritable(parent)) {
      return path; // The operation fails, as it should.
    }
    if (showsNewFiles) {
      // Not a channel, which an interrupted test would close.
      try (OutputStream journal = new FileOutputStream(folder.resolve(MADE).toFile(), true)) {
        journal.write((path.toUri() + "\n").getBytes(UTF_8));
      }
      made.add(path);
      return path;
    }
    Files.createDirectories(copyOf(parent));
    shadowed.add(path);
    return copyOf(path);
  }

  private Path shadowExisting(Path path, FileAccess access) throws IOException {
    BasicFileAttributes entry =
        Files.readAttributes(path, BasicFileAttributes.class, NOFOLLOW_LINKS);
    if (access == FileAccess.CREATE || (entry.isOther() && access == FileAccess.WRITE)) {
      return path; // The first fails, and a pipe keeps nothing.
    }
    Path copy = copyOf(path);
    Files.createDirectories(entry.isDirectory() ? copy : requireNonNull(copy.getParent()));
    if (entry.isDirectory() && access == FileAccess.WRITE) {
      return copy; // Its attributes are not worth a copy of its tree.
    }
    if (access != FileAccess.DELETE) {
      copyTree(path);
    } else if (entry.isDirectory() && !namesIn(path).isEmpty()) {
      return folder; // The operation is to fail on a folder that is not empty.
    } else if (!entry.isDirectory()) {
      Files.createFile(copy);
    }

    shadowed.add(path);
    return copy;
  }

  private void copyTree(Path path) throws IOException {
    if (shadowed.contains(path)) {
      return;
    }
    if (Files.isDirectory(path, NOFOLLOW_LINKS)) {
      Files.createDirectories(copyOf(path));
      for (String name : namesAt(path)) {
        copyTree(path.resolve(name));
      }
    } else {
      Files.copy(
          path,
          copyOf(path),
          StandardCopyOption.COPY_ATTRIBUTES,
          StandardCopyOption.REPLACE_EXISTING,
          NOFOLLOW_LINKS);
    }
  }

  /** Lists a folder that {@link #resolve} has returned. */
  List<String> namesIn(Path path) throws IOException {
    Set<String> names = new LinkedHashSet<>(namesAt(placeOf(path)));
    for (Path changed : shadowed) {
      if (path.equals(changed.getParent())) {
        String name = String.valueOf(changed.getFileName());
        names.remove(name);
        if (Files.exists(copyOf(changed), NOFOLLOW_LINKS)) {
          names.add(name);
        }
      }
    }
    return List.copyOf(names);
  }

  private static List<String> namesAt(Path place) throws IOException {
    List<String> names = new ArrayList<>();
    try (DirectoryStream<Path> entries = Files.newDirectoryStream(place)) {
      entries.forEach(entry -> names.add(String.valueOf(entry.getFileName())));
    }
    return names;
  }
}

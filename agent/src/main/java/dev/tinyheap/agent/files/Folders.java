package dev.tinyheap.agent.files;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.util.Objects.requireNonNullElse;

import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;

/** TinyHeap's own temporary folders. */
public final class Folders {
  private Folders() {}

  /**
   * Makes one that only this user can read. A build may name a {@code java.io.tmpdir} that is not
   * there yet.
   */
  public static Path create(String prefix) throws IOException {
    for (String name :
        Arrays.asList(
            System.getProperty("java.io.tmpdir"),
            System.getenv("TMPDIR"),
            System.getenv("TEMP"),
            "/tmp")) {
      if (name != null && new File(name).isDirectory() && new File(name).canWrite()) {
        return Files.createTempDirectory(Path.of(name), prefix).toRealPath();
      }
    }
    throw new IOException(
        "there is no folder for temporary files. Create "
            + System.getProperty("java.io.tmpdir")
            + ".");
  }

  /** Deletes a file or a tree as far as it can, and follows no link. */
  public static void delete(Path path) {
    File file = path.toFile();
    if (Files.isDirectory(path, NOFOLLOW_LINKS)) {
      file.setWritable(true);
      file.setReadable(true);
      for (String name : requireNonNullElse(file.list(), new String[0])) {
        delete(path.resolve(name));
      }
    }
    file.delete();
  }
}

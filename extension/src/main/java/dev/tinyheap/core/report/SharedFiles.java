package dev.tinyheap.core.report;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.charset.CharacterCodingException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;

/** Writes files that other JVMs read and write at the same time. */
public final class SharedFiles {
  /** Work on files. */
  public interface Work {
    void run() throws IOException;
  }

  public static final String NOT_UTF_8 =
      "it is not in UTF-8, but in UTF-16 or an older encoding. Save it as UTF-8";

  private SharedFiles() {}

  /**
   * Reads UTF-8, less a byte-order mark.
   *
   * @throws CharacterCodingException if it is not. UTF-16 without its mark would decode, to zeros.
   */
  public static String readText(Path file) throws IOException {
    String text = Files.readString(file);
    if (text.indexOf(0) >= 0) {
      throw new CharacterCodingException();
    }
    return text.startsWith("\uFEFF") ? text.substring(1) : text;
  }

  /** Does work while no other thread or JVM does. The system drops the lock of a JVM that dies. */
  public static synchronized void locked(Path lockFile, Work work) throws IOException {
    boolean interrupted = Thread.interrupted(); // It would close the channel.
    try (FileChannel channel =
        FileChannel.open(lockFile, StandardOpenOption.CREATE, StandardOpenOption.WRITE)) {
      channel.lock();
      work.run();
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }

  /** Replaces a file whole or not at all. The caller holds the lock that guards it. */
  public static void replace(Path file, byte[] content) throws IOException {
    Path draft = Files.write(file.resolveSibling(file.getFileName() + ".tinyheap-draft"), content);
    Files.move(draft, file, StandardCopyOption.ATOMIC_MOVE);
  }
}

package dev.tinyheap.core.finding;

import java.io.Serializable;
import java.util.stream.Stream;

/**
 * The text of {@code sweep.log}. Entries in which all went well have their own limit, so that they
 * crowd out no other.
 */
public final class LogEntries implements Serializable {
  private static final long serialVersionUID = 1;
  private static final int MAX_CHARS = 4 << 20;

  private final StringBuilder troubled = new StringBuilder();
  private final StringBuilder fine = new StringBuilder();
  private long dropped;

  public void add(String entry, boolean wentWell) {
    StringBuilder part = wentWell ? fine : troubled;
    if (part.length() + entry.length() < MAX_CHARS) {
      part.append(entry).append('\n');
    } else {
      dropped++;
    }
  }

  void add(LogEntries other) {
    Stream.of(other.troubled.toString().split("(?<=\n)\n"))
        .filter(entry -> !entry.isEmpty())
        .forEach(entry -> add(entry, false));
    Stream.of(other.fine.toString().split("(?<=\n)\n"))
        .filter(entry -> !entry.isEmpty())
        .forEach(entry -> add(entry, true));
    dropped += other.dropped;
  }

  public boolean isEmpty() {
    return troubled.isEmpty() && fine.isEmpty();
  }

  public String text() {
    return "TinyHeap's sweep: first what did not survive, then the rest."
        + (dropped == 0 ? "" : " For lack of room, " + dropped + " entries are left out.")
        + "\n\n"
        + troubled
        + fine;
  }
}

package dev.tinyheap.heap.trace;

import dev.tinyheap.heap.Trace;
import dev.tinyheap.heap.text.Text;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** Reads and validates a trace. The header is compared with what follows, and sizes nothing. */
public final class TraceReader {
  private enum State {
    NEW,
    LIVE,
    /** Of size 0, and so NULL: an {@code f} may follow, but need not. */
    EMPTY,
    FREED
  }

  private final Lines lines;
  private final List<Long> header = new ArrayList<>();
  private final Steps.Builder steps = new Steps.Builder();
  private final DenseIds ids = new DenseIds();

  /** By id. Not a BitSet, whose clear() is slow when the few live ids lie far apart. */
  private State[] states = new State[0];

  private long lastSize = -1;

  private TraceReader(Lines lines) {
    this.lines = lines;
  }

  public static Trace read(Path file) throws IOException {
    if (!Files.exists(file) || Files.isDirectory(file)) {
      throw new NoSuchFileException(file.toString(), null, "there is no such file");
    }
    try (InputStream bytes = Files.newInputStream(file)) {
      return read(bytes, file.toString());
    }
  }

  /** Reads a stream as far as its header says, or to its end. Messages call it {@code source}. */
  public static Trace read(InputStream bytes, String source) throws IOException {
    return new TraceReader(new Lines(bytes, source)).parse().build();
  }

  private Steps.Builder parse() throws IOException {
    for (List<String> words = lines.next(); !words.isEmpty(); words = lines.next()) {
      if (isSurplus(words)) {
        // The lab's driver stops here too, and some of the lab's own files go on.
        System.err.println(
            lines.at(
                "warning: the header says "
                    + Text.count(steps.count(), "operation")
                    + ", so the trace ends before this line"));
        break;
      }
      parseLine(words);
    }
    checkHeaderLength();
    if (header.isEmpty() && steps.count() == 0) {
      throw lines.refuse("the file holds no operations");
    }
    if (!header.isEmpty() && steps.count() < promisedOperations()) {
      throw lines.refuse(
          "the file ends after "
              + Text.count(steps.count(), "operation")
              + ", but its header says "
              + promisedOperations());
    }
    return steps;
  }

  private boolean isSurplus(List<String> words) {
    return (header.size() == 2 || header.size() == 4)
        && steps.count() == promisedOperations()
        && isOperation(words.get(0));
  }

  private static boolean isOperation(String word) {
    return word.equals("a") || word.equals("r") || word.equals("f");
  }

  private void parseLine(List<String> words) throws IOException {
    String first = words.get(0);
    if (steps.count() == 0 && first.matches("-?[0-9].*")) {
      for (String word : words) {
        header.add(number(word, "a header value"));
      }
      if (header.size() > 4) {
        checkHeaderLength();
      }
    } else if (isOperation(first)) {
      checkHeaderLength();
      parseStep(first.charAt(0), words);
    } else {
      throw lines.refuse(
          "expected an operation a, r or f, but found " + Text.quote(Text.shorten(first, 40)));
    }
  }

  private void parseStep(char kind, List<String> words) throws IOException {
    // The lab's driver keeps the last size where one is missing, and its alaska.rep relies on that.
    boolean repeatsSize = words.size() == 2 && !header.isEmpty() && lastSize >= 0;
    if (words.size() != (kind == 'f' ? 2 : 3) && !repeatsSize) {
      throw lines.refuse(
          "expected \""
              + kind
              + (kind == 'f' ? " ID" : " ID BYTES")
              + "\", but found "
              + Text.count(words.size(), "field"));
    }

    if (kind == 'f' && words.get(1).equals("-1")) {
      steps.add(kind, Steps.NULL, 0);
      return;
    }
    long name = number(words.get(1), "the id");
    if (words.size() == 3) {
      lastSize = number(words.get(2), "the size");
    }
    long bytes = kind == 'f' ? 0 : lastSize;
    int id = idOf(kind, name);
    states[id] = kind == 'f' ? State.FREED : bytes == 0 ? State.EMPTY : State.LIVE;
    steps.add(kind, id, bytes);
  }

  /** Returns the dense id, if its state allows this operation. */
  private int idOf(char kind, long name) throws IOException {
    int id = ids.of(name);
    if (!header.isEmpty() && ids.count() > promisedIds()) {
      throw lines.refuse(
          "id "
              + name
              + " is one more than the "
              + Text.count(promisedIds(), "id")
              + " that the header says");
    }
    if (id == states.length) {
      states = Arrays.copyOf(states, 16 + id + id / 2);
      Arrays.fill(states, id, states.length, State.NEW);
    }
    if (kind == 'a' && states[id] == State.LIVE) {
      throw lines.refuse("id " + name + " is already allocated");
    }
    // An r on a new id is realloc(NULL).
    if ((kind != 'a' && states[id] == State.FREED) || (kind == 'f' && states[id] == State.NEW)) {
      throw lines.refuse("id " + name + " is not allocated");
    }
    return id;
  }

  private void checkHeaderLength() throws IOException {
    if (header.size() % 2 != 0 || header.size() > 4) {
      throw lines.refuse("a header has 2 or 4 numbers, but this one has " + header.size());
    }
  }

  private long promisedIds() {
    return header.get(header.size() / 2 - 1);
  }

  private long promisedOperations() {
    return header.get(header.size() / 2);
  }

  private long number(String word, String what) throws IOException {
    if (!isDigits(word)) {
      throw lines.refuse(
          what + " must be a whole number from 0, but is " + Text.quote(Text.shorten(word, 40)));
    }
    try {
      return Long.parseLong(word);
    } catch (NumberFormatException e) {
      throw lines.refuse(what + " is too large: " + Text.shorten(word, 40));
    }
  }

  private static boolean isDigits(String word) {
    for (int i = 0; i < word.length(); i++) {
      if (word.charAt(i) < '0' || word.charAt(i) > '9') {
        return false;
      }
    }
    return true;
  }
}

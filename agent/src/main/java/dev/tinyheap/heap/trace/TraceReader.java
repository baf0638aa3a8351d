package dev.tinyheap.heap.trace;


import dev.tinyheap.heap.Trace;
import dev.tinyheap.heap.text.Text;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;

/** Reads and validates a trace. The header is compared with what follows, and sizes nothing. */
public final class TraceReader {
  private final Lines lines;
  private final List<Long> header = new ArrayList<>();
  private final Steps.Builder steps = new Steps.Builder();
  private final DenseIds ids = new DenseIds();
  private final BitSet live = new BitSet();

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

  /** Reads a stream to its end. Messages call it {@code source}. */
  public static Trace read(InputStream bytes, String source) throws IOException {
    return new TraceReader(new Lines(bytes, source)).parse().build();
  }

  private Steps.Builder parse() throws IOException {
    for (List<String> words = lines.next(); !words.isEmpty(); words = lines.next()) {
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

  private void parseLine(List<String> words) throws IOException {
    String first = words.get(0);
    if (steps.count() == 0 && first.matches("-?[0-9].*")) {
      for (String word : words) {
        header.add(number(word, "a header value"));
      }
      if (header.size() > 4) {
        checkHeaderLength();
      }
    } else if (first.equals("a") || first.equals("r") || first.equals("f")) {
      checkHeaderLength();
      parseStep(first.charAt(0), words);
    } else {
      throw lines.refuse(
          "expected an operation a, r or f, but found " + Text.quote(Text.shorten(first, 40)));
    }
  }

  private void parseStep(char kind, List<String> words) throws IOException {
    if (words.size() != (kind == 'f' ? 2 : 3)) {
      throw lines.refuse(
          "expected \""
              + kind
              + (kind == 'f' ? " ID" : " ID BYTES")
              + "\", but found "
              + Text.count(words.size(), "field"));
    }
    long name = number(words.get(1), "the id");
    long bytes = kind == 'f' ? 0 : number(words.get(2), "the size");
    if (!header.isEmpty() && steps.count() == promisedOperations()) {
      throw lines.refuse(
          "there are more than the "
              + Text.count(steps.count(), "operation")
              + " that the header says");
    }
    int id = ids.of(name);
    if (!header.isEmpty() && ids.count() > promisedIds()) {
      throw lines.refuse(
          "id "
              + name
              + " is one more than the "
              + Text.count(promisedIds(), "id")
              + " that the header says");
    }
    if (live.get(id) == (kind == 'a')) {
      throw lines.refuse(
          "id " + name + (kind == 'a' ? " is already allocated" : " is not allocated"));
    }
    live.set(id, kind != 'f');
    steps.add(kind, id, bytes);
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

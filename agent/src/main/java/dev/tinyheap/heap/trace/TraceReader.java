package dev.tinyheap.heap.trace;

import static java.nio.charset.StandardCharsets.UTF_16BE;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.tinyheap.heap.Trace;
import dev.tinyheap.heap.text.Text;
import java.io.BufferedInputStream;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.io.Reader;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;

/** Reads and validates a trace. The header is compared with what follows, and sizes nothing. */
public final class TraceReader {
  private static final int LINE_LIMIT = 4096;
  private static final Pattern WORD = Pattern.compile("[^\\s\\h\\uFEFF\\x1A]+");
  private static final Pattern NUMBER = Pattern.compile("[0-9]+");

  private final Path file;
  private final List<Long> header = new ArrayList<>();
  private final List<Step> steps = new ArrayList<>();

  /** The file's ids may be any numbers; the steps get dense ones. */
  private final Map<Long, Integer> ids = new HashMap<>();

  private final BitSet live = new BitSet();
  private int line;

  private TraceReader(Path file) {
    this.file = file;
  }

  public static Trace read(Path file) throws IOException {
    if (!Files.exists(file) || Files.isDirectory(file)) {
      throw new NoSuchFileException(file.toString(), null, "there is no such file");
    }
    try (InputStream bytes = new BufferedInputStream(Files.newInputStream(file));
        Reader text = new BufferedReader(new InputStreamReader(bytes, encoding(bytes)))) {
      return new TraceReader(file).parse(text);
    }
  }

  /** A trace is ASCII, so a zero among its first two bytes means UTF-16 even with no mark. */
  private static Charset encoding(InputStream bytes) throws IOException {
    bytes.mark(2);
    int first = bytes.read();
    int second = bytes.read();
    bytes.reset();
    if (first == 0 || (first == 0xFE && second == 0xFF)) {
      return UTF_16BE;
    }
    return second == 0 || (first == 0xFF && second == 0xFE) ? UTF_16LE : UTF_8;
  }

  private Trace parse(Reader text) throws IOException {
    StringBuilder current = new StringBuilder();
    line = 1;
    for (int c = text.read(), previous = 0; c >= 0; previous = c, c = text.read()) {
      if (c == '\r' || (c == '\n' && previous != '\r')) {
        parseLine(current.toString());
        current.setLength(0);
        line++;
      } else if (c != '\n' && current.append((char) c).length() > LINE_LIMIT) {
        throw refuse("the line is longer than " + LINE_LIMIT + " characters");
      }
    }
    parseLine(current.toString());
    if (current.isEmpty()) {
      line = Math.max(1, line - 1);
    }
    checkHeaderLength();
    if (header.isEmpty() && steps.isEmpty()) {
      throw refuse("the file holds no operations");
    }
    if (!header.isEmpty() && steps.size() < promisedOperations()) {
      throw refuse(
          "the file ends after "
              + Text.count(steps.size(), "operation")
              + ", but its header says "
              + promisedOperations());
    }
    return new Steps(List.copyOf(steps), ids.size());
  }

  private void parseLine(String text) throws IOException {
    List<String> words =
        WORD.matcher(text).results().map(java.util.regex.MatchResult::group).toList();
    if (words.isEmpty()) {
      return;
    }
    String first = words.get(0);
    if (steps.isEmpty() && first.matches("-?[0-9].*")) {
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
      throw refuse(
          "expected an operation a, r or f, but found " + Text.quote(Text.shorten(first, 40)));
    }
  }

  private void parseStep(char kind, List<String> words) throws IOException {
    if (words.size() != (kind == 'f' ? 2 : 3)) {
      throw refuse(
          "expected \""
              + kind
              + (kind == 'f' ? " ID" : " ID BYTES")
              + "\", but found "
              + Text.count(words.size(), "field"));
    }
    long name = number(words.get(1), "the id");
    long bytes = kind == 'f' ? 0 : number(words.get(2), "the size");
    if (!header.isEmpty() && steps.size() == promisedOperations()) {
      throw refuse(
          "there are more than the "
              + Text.count(steps.size(), "operation")
              + " that the header says");
    }
    int id = ids.computeIfAbsent(name, unused -> ids.size());
    if (!header.isEmpty() && ids.size() > promisedIds()) {
      throw refuse(
          "id "
              + name
              + " is one more than the "
              + Text.count(promisedIds(), "id")
              + " that the header says");
    }
    if (live.get(id) == (kind == 'a')) {
      throw refuse("id " + name + (kind == 'a' ? " is already allocated" : " is not allocated"));
    }
    live.set(id, kind != 'f');
    steps.add(new Step(kind, id, bytes));
  }

  private void checkHeaderLength() throws IOException {
    if (header.size() % 2 != 0 || header.size() > 4) {
      throw refuse("a header has 2 or 4 numbers, but this one has " + header.size());
    }
  }

  private long promisedIds() {
    return header.get(header.size() / 2 - 1);
  }

  private long promisedOperations() {
    return header.get(header.size() / 2);
  }

  private long number(String word, String what) throws IOException {
    if (!NUMBER.matcher(word).matches()) {
      throw refuse(
          what + " must be a whole number from 0, but is " + Text.quote(Text.shorten(word, 40)));
    }
    try {
      return Long.parseLong(word);
    } catch (NumberFormatException e) {
      throw refuse(what + " is too large: " + Text.shorten(word, 40));
    }
  }

  private IOException refuse(String cause) {
    return new IOException(file + ", line " + line + ": " + cause + ".");
  }
}

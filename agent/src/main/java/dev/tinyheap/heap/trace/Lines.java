package dev.tinyheap.heap.trace;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.io.Reader;
import java.util.ArrayList;
import java.util.List;

/** Decodes a stream into lines of words. It never seeks, so that a pipe will do. */
final class Lines {
  private static final int LINE_LIMIT = 4096;
  private static final char BYTE_ORDER_MARK = 0xFEFF;
  private static final char DOS_END_OF_FILE = 0x1A;

  private final String source;
  private final Reader text;
  private final char[] buffer = new char[8192];
  private final StringBuilder word = new StringBuilder();
  private final List<String> words = new ArrayList<>();
  private int position;
  private int limit;
  private int previous = '\n';
  private int line;

  Lines(InputStream in, String source) {
    this.text = new InputStreamReader(in, UTF_8);
    this.source = source;
  }

  /** Returns the words of the next line that has any, or none at the end. The list is reused. */
  List<String> next() throws IOException {
    words.clear();
    int length = 0;
    for (int c = read(); c >= 0; c = read()) {
      if (c == '\n' || c == '\r') {
        endWord();
        if (!words.isEmpty()) {
          break;
        }
        length = 0;
      } else if (++length > LINE_LIMIT) {
        throw refuse("the line is longer than " + LINE_LIMIT + " characters");
      } else if (c == 0) {
        throw refuse(
            "a trace is in UTF-8, but this has a zero byte, as UTF-16 does. Save it as UTF-8");
      } else if (isBlank(c)) {
        endWord();
      } else {
        word.append((char) c);
      }
    }
    endWord();
    return words;
  }

  /** Blames the line that was read last. */
  IOException refuse(String cause) {
    return new IOException(at(cause));
  }

  /** Says something about the line that was read last. */
  String at(String text) {
    return source + ", line " + Math.max(1, line) + ": " + text + ".";
  }

  private static boolean isBlank(int c) {
    return Character.isWhitespace(c)
        || Character.isSpaceChar(c)
        || c == BYTE_ORDER_MARK
        || c == DOS_END_OF_FILE;
  }

  private void endWord() {
    if (!word.isEmpty()) {
      words.add(word.toString());
      word.setLength(0);
    }
  }

  private int read() throws IOException {
    if (position == limit) {
      limit = text.read(buffer);
      position = 0;
    }
    if (limit < 0) {
      return -1;
    }
    char c = buffer[position++];
    if (previous == '\n' || (previous == '\r' && c != '\n')) {
      line++;
    }
    previous = c;
    return c;
  }
}

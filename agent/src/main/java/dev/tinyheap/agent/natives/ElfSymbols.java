package dev.tinyheap.agent.natives;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** The symbols in the file of a 64-bit library. A file that makes no sense has none. */
final class ElfSymbols {
  private static final int SYMTAB = 2;
  private static final int DYNSYM = 11;
  private static final int FUNCTION = 2;
  private static final int SECTION_BYTES = 64;
  private static final int SYMBOL_BYTES = 24;

  private record Function(int name, long size) {}

  private final ByteBuffer file;
  private final NavigableMap<Long, Function> functions = new TreeMap<>();

  /** Where the names of the functions that it imports begin. */
  private final List<Integer> imports = new ArrayList<>();

  ElfSymbols(ByteBuffer contents) {
    file = contents.duplicate().order(ByteOrder.LITTLE_ENDIAN);
    try {
      int sections = Math.toIntExact(file.getLong(0x28));
      for (int i = 0; i < file.getChar(0x3C); i++) {
        int section = sections + i * SECTION_BYTES;
        if (file.getInt(section + 4) == SYMTAB || file.getInt(section + 4) == DYNSYM) {
          readTable(section, startOf(sections + file.getInt(section + 40) * SECTION_BYTES));
        }
      }
    } catch (IndexOutOfBoundsException | ArithmeticException damaged) {
      functions.clear();
    }
  }

  private int startOf(int section) {
    return Math.toIntExact(file.getLong(section + 24));
  }

  private void readTable(int section, int names) {
    long end = startOf(section) + file.getLong(section + 32);
    for (int symbol = startOf(section); symbol < end; symbol += SYMBOL_BYTES) {
      int name = names + file.getInt(symbol);
      if (file.getChar(symbol + 6) == 0) {
        imports.add(name);
      } else if ((file.get(symbol + 4) & 0xF) == FUNCTION) {
        functions.putIfAbsent(
            file.getLong(symbol + 8), new Function(name, file.getLong(symbol + 16)));
      }
    }
  }

  /** Returns the name of the function at an offset, as the compiler has written it. */
  @Nullable String functionAt(long offset) {
    Map.Entry<Long, Function> below = functions.floorEntry(offset);
    return below != null && offset - below.getKey() < below.getValue().size
        ? textAt(below.getValue().name)
        : null;
  }

  boolean defines(Predicate<String> wanted) {
    return functions.values().stream().anyMatch(function -> wanted.test(textAt(function.name)));
  }

  boolean imports(Predicate<String> wanted) {
    return imports.stream().anyMatch(name -> wanted.test(textAt(name)));
  }

  /** Tells whether the file holds an ASCII text anywhere. */
  boolean holds(String text) {
    for (int at = 0; at + text.length() <= file.limit(); at++) {
      int same = 0;
      while (same < text.length() && file.get(at + same) == text.charAt(same)) {
        same++;
      }
      if (same == text.length()) {
        return true;
      }
    }
    return false;
  }

  private String textAt(int start) {
    StringBuilder text = new StringBuilder();
    for (int at = start; at >= 0 && at < file.limit() && file.get(at) != 0; at++) {
      text.append((char) (file.get(at) & 0xFF));
    }
    return text.toString();
  }
}

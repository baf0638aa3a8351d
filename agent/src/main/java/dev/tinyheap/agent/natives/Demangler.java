package dev.tinyheap.agent.natives;

import java.util.ArrayList;
import java.util.List;

/**
 * Gives a C++ function's qualified name, without its types. It reads as much of a symbol as it
 * understands, which is enough to find the function in the source.
 */
final class Demangler {
  private final String symbol;
  private final List<String> names = new ArrayList<>();
  private int at = "_Z".length();

  private Demangler(String symbol) {
    this.symbol = symbol;
  }

  static String nameOf(String symbol) {
    // A compiler names the parts that it splits off like parse.cold, and a linker adds versions.
    String whole = symbol.replaceFirst("(?<=.)[.@].*", "");
    List<String> names = whole.startsWith("_Z") ? new Demangler(whole).read() : List.of();
    return names.isEmpty() ? whole : String.join("::", names);
  }

  private List<String> read() {
    skipAnyOf("ZL"); // What is local to a function goes by that function's name.
    boolean nested = peek() == 'N';
    skipAnyOf(nested ? "NrVKRO" : "");
    boolean more = true;
    while (more) {
      more = readPart() && (nested || names.equals(List.of("std")));
    }
    return names;
  }

  /** Returns false at the end of the name. */
  private boolean readPart() {
    char first = peek();
    if (Character.isDigit(first)) {
      return names.add(identifier().replace("_GLOBAL__N_1", "(anonymous)"));
    }
    at++;
    switch (first) {
      case 'L' -> {}
      case 'B' -> identifier();
      case 'I' -> skipTemplateArguments();
      case 'S' -> names.add(next() == 't' ? "std" : "std::(class)");
      case 'C', 'D' -> {
        return Character.isDigit(next())
            && !names.isEmpty()
            && names.add((first == 'D' ? "~" : "") + names.get(names.size() - 1));
      }
      default -> {
        if (Character.isLowerCase(first)) {
          names.add(
              switch ("" + first + next()) {
                case "nw", "na" -> "operator new";
                case "dl", "da" -> "operator delete";
                default -> "operator";
              });
        }
        return false;
      }
    }
    return true;
  }

  private void skipTemplateArguments() {
    for (int depth = 1; depth > 0 && at < symbol.length(); ) {
      if (Character.isDigit(peek())) {
        identifier();
        continue;
      }
      char code = next();
      if (code == 'D' || (code == 'S' && Character.isLowerCase(peek()))) {
        at++;
      } else if ("STA".indexOf(code) >= 0) {
        skipPast('_');
      } else if (code == 'L' && Character.isLowerCase(peek())) {
        skipPast('E');
      } else {
        depth += code == 'E' ? -1 : "NIXJFL".indexOf(code) >= 0 ? 1 : 0;
      }
    }
  }

  private String identifier() {
    int length = 0;
    while (Character.isDigit(peek())) {
      length = Math.min(symbol.length(), 10 * length + next() - '0');
    }
    int start = Math.min(at, symbol.length());
    at = Math.min(at + length, symbol.length());
    return symbol.substring(start, at);
  }

  private void skipAnyOf(String codes) {
    while (codes.indexOf(peek()) >= 0) {
      at++;
    }
  }

  private void skipPast(char end) {
    int found = symbol.indexOf(end, at);
    at = found < 0 ? symbol.length() : found + 1;
  }

  private char peek() {
    return at < symbol.length() ? symbol.charAt(at) : 'E';
  }

  private char next() {
    char code = peek();
    at++;
    return code;
  }
}

package dev.tinyheap.heap.text;

import dev.tinyheap.heap.Section;
import dev.tinyheap.heap.Summary;
import java.util.List;

/** Draws a heap in at most four lines of ASCII, whatever its size. */
public final class HeapMap {
  private static final int COLUMNS = 64;
  private static final int MAX_CELLS = 4 * COLUMNS;
  private static final int LISTED_SECTIONS = 32;
  private static final int TAKEN = 1;
  private static final int FREE = 2;
  private static final int QUARANTINED = 4;

  private HeapMap() {}

  public static String dump(Summary summary, List<? extends Section> sections) {
    StringBuilder text = new StringBuilder(summary.toString()).append(draw(summary, sections));
    sections.stream()
        .limit(LISTED_SECTIONS)
        .forEach(section -> text.append("\n  ").append(section));
    if (sections.size() > LISTED_SECTIONS) {
      text.append("\n  ... and ")
          .append(Text.count(sections.size() - LISTED_SECTIONS, "more section"));
    }
    return text.toString();
  }

  /** Returns the map and its legend, each line after a line break. */
  public static String draw(Summary summary, List<? extends Section> sections) {
    long total = summary.totalBytes();
    if (total == 0) {
      return "";
    }
    long scale = summary.blockSize();
    while (scale * MAX_CELLS < total) {
      scale *= 2;
    }
    int[] cells = new int[(int) ((total + scale - 1) / scale)];
    for (Section section : sections) {
      int kind = section.taken() ? TAKEN : section.quarantined() ? QUARANTINED : FREE;
      for (long cell = section.offset() / scale;
          cell * scale < section.offset() + section.size();
          cell++) {
        cells[(int) cell] |= kind;
      }
    }
    StringBuilder text = new StringBuilder();
    int width = Text.number(total).length();
    for (int cell = 0; cell < cells.length; cell++) {
      if (cell % COLUMNS == 0) {
        String label = Text.number(cell * scale);
        text.append("\n  ").append(" ".repeat(width - label.length())).append(label).append(' ');
      }
      text.append(symbol(cells[cell]));
    }
    return text
        + "\n  # taken  . free  + some of each  ~ quarantined  | header  ("
        + Text.bytes(scale)
        + " a character)";
  }

  private static char symbol(int kinds) {
    if ((kinds & TAKEN) != 0) {
      return kinds == TAKEN ? '#' : '+';
    }
    return (kinds & QUARANTINED) != 0 ? '~' : kinds == FREE ? '.' : '|';
  }
}

package dev.tinyheap.agent.natives;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.heap.text.Text;
import java.io.File;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** A library as C knows it. */
final class LoadedLibrary {
  /** In C's order. */
  enum Role {
    UNTOUCHED,
    RUNTIME,
    JDK,
    UNWATCHED,
    DEPENDENCY,
    MATCHED
  }

  private static final Predicate<String> NEW = Pattern.compile("^_Zn[wa]m").asPredicate();
  private static final Predicate<String> OTHER_ALLOCATOR =
      Pattern.compile("(\\w*mallocx|(mi_|tc_|rp|dl)?malloc)(@.*)?").asMatchPredicate();

  final String fileName;
  final String soname;
  final Role role;
  final boolean isNeededByAnother;
  final boolean wasPatchedLate;
  final boolean allocates;
  final boolean refusedPatches;
  final long base;

  private final long next;
  private final long start;
  private final long end;
  private final @Nullable ByteBuffer file;
  private @Nullable ElfSymbols symbols;
  private @Nullable Boolean hidesNew;
  private @Nullable Boolean hasOwnAllocator;

  private LoadedLibrary(@Nullable Object[] parts) {
    long[] facts = (long[]) requireNonNull(parts[0]);
    next = facts[0];
    base = facts[1];
    start = facts[2];
    end = facts[3];
    role = Role.values()[(int) facts[4]];
    isNeededByAnother = facts[5] != 0;
    wasPatchedLate = facts[6] != 0;
    allocates = facts[7] != 0;
    refusedPatches = facts[8] != 0;
    fileName = new File(Interposer.decode((byte[]) requireNonNull(parts[1]))).getName();
    soname = Interposer.decode((byte[]) requireNonNull(parts[2]));
    file = (ByteBuffer) parts[3];
  }

  /**
   * Returns all that have ever been loaded, the newest first. Those that are known keep their
   * symbols.
   */
  static List<LoadedLibrary> all(List<LoadedLibrary> known) {
    Map<Long, LoadedLibrary> byNext = new HashMap<>();
    known.forEach(library -> byNext.put(library.next, library));
    List<LoadedLibrary> all = new ArrayList<>();
    for (@Nullable Object[] parts = Interposer.library(0); parts != null; ) {
      LoadedLibrary library = new LoadedLibrary(parts);
      LoadedLibrary same = byNext.get(library.next);
      if (same != null && same.file != null) {
        library.symbols = same.symbols;
        library.hidesNew = same.hidesNew;
        library.hasOwnAllocator = same.hasOwnAllocator;
      }
      all.add(library);
      parts = library.next == 0 ? null : Interposer.library(library.next);
    }
    return all;
  }

  boolean contains(long address) {
    return address >= start && address < end;
  }

  /**
   * Returns the frame at an offset.
   *
   * @param function the offset at which its function begins, for want of a name
   */
  StackTraceElement frameAt(long offset, long function) {
    return frame(soname, symbols().functionAt(offset), offset, function);
  }

  static StackTraceElement frame(
      String soname, @Nullable String symbol, long offset, long function) {
    String name = symbol == null ? "0x" + Long.toHexString(function) : Demangler.nameOf(symbol);
    return new StackTraceElement(
        LibraryNames.labelFor(soname), name, Text.NATIVE_CODE, (int) offset);
  }

  /** Tells whether the code at an offset is C++'s {@code new}, or else the C++ library's. */
  boolean isNewAt(long offset) {
    String symbol = symbols().functionAt(offset);
    return soname.matches("lib(std)?c\\+\\+.*") || (symbol != null && NEW.test(symbol));
  }

  /** Tells whether the code at an offset could be a {@code new} whose symbol has been stripped. */
  boolean mayHideNewAt(long offset) {
    if (hidesNew == null) {
      hidesNew =
          !symbols().imports(NEW) && !symbols().defines(NEW) && symbols().holds("St9bad_alloc");
    }
    return hidesNew && symbols().functionAt(offset) == null;
  }

  /** Knows only those that have kept their symbols: jemalloc, mimalloc, tcmalloc and the like. */
  boolean hasOwnAllocator() {
    if (hasOwnAllocator == null) {
      hasOwnAllocator =
          symbols().defines(name -> name.contains("malloc") && OTHER_ALLOCATOR.test(name));
    }
    return hasOwnAllocator;
  }

  private ElfSymbols symbols() {
    if (symbols == null) {
      symbols = new ElfSymbols(file != null ? file : ByteBuffer.allocate(0));
    }
    return symbols;
  }
}

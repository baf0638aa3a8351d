package dev.tinyheap.heap;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.stream.Collectors;

/** The allocator's rules in their most naive form: one list, searched from end to end. */
final class Model {
  private static final class Piece {
    long offset;
    long size;
    boolean taken;

    Piece(long offset, long size) {
      this.offset = offset;
      this.size = size;
    }
  }

  private final List<Piece> pieces = new ArrayList<>();
  private final Placement placement;
  private final int block;
  private final long minSplit;
  private final boolean deferred;
  private long rover = -1;

  Model(long size, Placement placement, int block, long minSplit, boolean deferred) {
    this.placement = placement;
    this.block = block;
    this.minSplit = Math.max(block, minSplit);
    this.deferred = deferred;
    pieces.add(new Piece(block, size / block * block - 2L * block));
  }

  /** Returns the offset, or -1. */
  long allocate(long bytes) {
    long size = round(bytes);
    Piece piece = choose(size);
    if (piece == null) {
      mergeAll();
      piece = choose(size);
    }
    if (piece == null) {
      return -1;
    }
    piece.taken = true;
    split(piece, size);
    rover = piece.offset + piece.size;
    return piece.offset;
  }

  long reallocate(long offset, long bytes) {
    if (resize(at(offset), round(bytes))) {
      return offset;
    }
    long moved = allocate(bytes);
    if (moved >= 0) {
      free(offset);
      return moved;
    }
    return resize(at(offset), round(bytes)) ? offset : -1;
  }

  void free(long offset) {
    at(offset).taken = false;
    if (!deferred) {
      mergeAll();
    }
  }

  String layout() {
    return pieces.stream()
        .map(piece -> (piece.taken ? "T" : "F") + piece.size)
        .collect(Collectors.joining(" "));
  }

  private boolean resize(Piece piece, long size) {
    int next = pieces.indexOf(piece) + 1;
    if (size > piece.size) {
      if (next == pieces.size()
          || pieces.get(next).taken
          || piece.size + block + pieces.get(next).size < size) {
        return false;
      }
      piece.size += block + pieces.remove(next).size;
    }
    split(piece, size);
    if (!deferred) {
      mergeAll();
    }
    return true;
  }

  private Piece choose(long size) {
    Comparator<Piece> preference =
        switch (placement) {
          case FIRST_FIT -> Comparator.comparingLong(piece -> 0);
          case NEXT_FIT -> Comparator.comparing(piece -> piece.offset + piece.size <= rover);
          case BEST_FIT -> Comparator.comparingLong(piece -> piece.size);
          case WORST_FIT -> Comparator.comparingLong(piece -> -piece.size);
        };
    return pieces.stream()
        .filter(piece -> !piece.taken && piece.size >= size)
        .min(preference.thenComparingLong(piece -> piece.offset))
        .orElse(null);
  }

  private void split(Piece piece, long size) {
    long rest = piece.size - size - block;
    if (rest >= minSplit) {
      pieces.add(pieces.indexOf(piece) + 1, new Piece(piece.offset + size + block, rest));
      piece.size = size;
    }
  }

  private void mergeAll() {
    for (int i = pieces.size() - 1; i > 0; i--) {
      if (!pieces.get(i).taken && !pieces.get(i - 1).taken) {
        pieces.get(i - 1).size += block + pieces.remove(i).size;
      }
    }
  }

  private Piece at(long offset) {
    return pieces.stream().filter(piece -> piece.offset == offset).findAny().orElseThrow();
  }

  private long round(long bytes) {
    return (bytes + block - 1) / block * block;
  }
}

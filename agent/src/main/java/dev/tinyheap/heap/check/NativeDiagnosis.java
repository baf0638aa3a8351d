package dev.tinyheap.heap.check;

import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.MemoryError.Kind;
import dev.tinyheap.heap.check.DiagnosedError.Place;
import dev.tinyheap.heap.layout.Region;
import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.heap.text.Text;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Puts the errors of native code into words. They are known only after the fact. */
public final class NativeDiagnosis {
  /**
   * Where something was done to a block.
   *
   * @param thread null if it is not known
   */
  public record Step(AllocationStack stack, @Nullable String thread) {
    private Place as(String event, String heading) {
      return new Place(
          event,
          heading + (thread == null ? "" : " on thread " + Text.quote(thread)),
          stack.frames());
    }
  }

  private NativeDiagnosis() {}

  public static DiagnosedError doubleFree(
      long address, long bytes, Step allocated, Step freed, Step called) {
    List<Place> places =
        List.of(called.as("called", "called"), freed.as("freed", "freed"), origin(allocated));
    return new DiagnosedError(
        Kind.DOUBLE_FREE, address, "free or reallocation of " + freedBlock(bytes), places, false);
  }

  /** Explains a damaged guard, of which {@code reach} bytes lie up to the last that was changed. */
  public static DiagnosedError overflow(
      long address, long bytes, long reach, Step allocated, Step found) {
    List<Place> places = new ArrayList<>(List.of(origin(allocated)));
    if (!found.stack.frames().isEmpty()) {
      places.add(0, found.as(DiagnosedError.FOUND, "found as it was freed"));
    }
    String description =
        "a write reached at least " + Text.bytes(reach) + " past a block of " + Text.bytes(bytes);
    return new DiagnosedError(Kind.OVERFLOW, address + bytes, description, places, true);
  }

  public static DiagnosedError writeAfterFree(
      long address, long bytes, Step allocated, Step freed) {
    List<Place> places = List.of(freed.as("freed", "freed"), origin(allocated));
    return new DiagnosedError(
        Kind.USE_AFTER_FREE, address, "a write to " + freedBlock(bytes), places, true);
  }

  /** Explains why native code should not have freed an address in one of TinyHeap's heaps. */
  public static DiagnosedError badFree(Region region, long address) {
    DiagnosedError here = Diagnosis.foreignFree(region, address, "free");
    // Its first stack is that of whoever has come to look.
    List<Place> places = new ArrayList<>(here.places());
    places.removeIf(place -> place.event().equals("called"));
    if (places.isEmpty()) {
      places.add(new Place(DiagnosedError.FOUND, "found", AllocationStack.capture().frames()));
    }
    String description = here.headline().substring(here.headline().indexOf(": ") + 2);
    return new DiagnosedError(here.kind(), address, "in native code, " + description, places, true);
  }

  private static Place origin(Step allocated) {
    return allocated.as("allocated", "allocated by " + Api.NATIVE_LIBRARY.description());
  }

  private static String freedBlock(long bytes) {
    return "a freed " + Text.number(bytes) + "-byte block";
  }
}

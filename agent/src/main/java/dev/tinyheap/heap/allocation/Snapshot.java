package dev.tinyheap.heap.allocation;

import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.Section;
import dev.tinyheap.heap.layout.Block;
import dev.tinyheap.heap.layout.Span;
import dev.tinyheap.heap.text.Text;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * The values behind {@link Section}.
 *
 * @param origin null unless the section is taken
 */
public record Snapshot(
    long offset,
    long address,
    long size,
    long requested,
    boolean quarantined,
    @Nullable AllocationInfo origin,
    long serial)
    implements Section {

  public static Snapshot of(Span span) {
    return span instanceof Block block && block.isLive()
        ? new Snapshot(
            span.offset(),
            span.address,
            span.size,
            block.requested,
            false,
            block.origin,
            block.serial)
        : new Snapshot(span.offset(), span.address, span.size, 0, span instanceof Block, null, -1);
  }

  @Override
  public boolean taken() {
    return origin != null;
  }

  @Override
  public Optional<Api> api() {
    return Optional.ofNullable(origin).map(AllocationInfo::api);
  }

  @Override
  public Optional<String> thread() {
    return Optional.ofNullable(origin).map(AllocationInfo::thread);
  }

  @Override
  public List<StackTraceElement> stack() {
    return origin == null ? List.of() : origin.site().frames();
  }

  @Override
  public String toString() {
    String place = Text.bytes(size) + " at offset " + Text.number(offset);
    if (origin == null) {
      return (quarantined ? "quarantined " : "free ") + place;
    }
    return "taken "
        + place
        + ", "
        + Text.number(requested)
        + " requested from "
        + origin.api().description();
  }
}

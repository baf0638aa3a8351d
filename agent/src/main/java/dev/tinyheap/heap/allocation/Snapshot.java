package dev.tinyheap.heap.allocation;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.Section;
import dev.tinyheap.heap.layout.Span;
import dev.tinyheap.heap.text.Text;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * The values behind {@link Section}.
 *
 * @param info null unless the section is taken
 */
public record Snapshot(
    long offset,
    long address,
    long size,
    long requested,
    boolean quarantined,
    @Nullable AllocationInfo info,
    long serial)
    implements Section {

  public static Snapshot of(Span span) {
    return span instanceof TrackedBlock block && block.isLive()
        ? new Snapshot(
            span.offset(),
            span.address,
            span.size,
            block.requested,
            false,
            block.info,
            block.serial)
        : new Snapshot(
            span.offset(), span.address, span.size, 0, span instanceof TrackedBlock, null, -1);
  }

  /** Returns a taken section as a leak. */
  public Leak asLeak() {
    return new Leak(
        requireNonNull(info), requested, serial, false, address, null, History.Trail.NONE);
  }

  @Override
  public boolean taken() {
    return info != null;
  }

  @Override
  public Optional<Api> api() {
    return Optional.ofNullable(info).map(AllocationInfo::api);
  }

  @Override
  public Optional<String> thread() {
    return Optional.ofNullable(info).map(AllocationInfo::thread);
  }

  @Override
  public List<StackTraceElement> stack() {
    return info == null ? List.of() : info.stack().frames();
  }

  @Override
  public String toString() {
    String place = Text.bytes(size) + " at offset " + Text.number(offset);
    if (info == null) {
      return (quarantined ? "quarantined " : "free ") + place;
    }
    return "taken "
        + place
        + ", "
        + Text.number(requested)
        + " requested from "
        + info.api().description();
  }
}

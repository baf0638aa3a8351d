package dev.tinyheap.core.report;

import dev.tinyheap.core.finding.Findings;
import dev.tinyheap.heap.allocation.AllocationInfo;
import dev.tinyheap.heap.allocation.Refusal;
import dev.tinyheap.heap.allocation.Snapshot;
import dev.tinyheap.heap.check.DiagnosedError;
import dev.tinyheap.heap.engine.InspectableHeap;
import dev.tinyheap.heap.text.Text;
import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;

/**
 * A heap at the end of its test, or when it was full: a strip that is to scale, and tiles that can
 * be pointed at.
 */
final class BlockMap {
  private static final int MAX_TILES = 400;
  private static final long NEAR = 1 << 16;

  private final Html html;
  private final Set<List<Object>> leakingSites = new HashSet<>();
  private final Map<AllocationInfo, Boolean> leaking = new HashMap<>();

  private final Set<Snapshot> guilty = new HashSet<>();

  private BlockMap(Html html, List<Snapshot> sections, Findings findings) {
    this.html = html;
    findings.leaks().forEach(group -> leakingSites.add(List.of(group.api(), group.stack())));
    for (DiagnosedError error : findings.errors()) {
      sectionOf(error, sections).ifPresent(guilty::add);
    }
  }

  /** An overflow lies after its block, and an underflow before it. */
  private static Optional<Snapshot> sectionOf(DiagnosedError error, List<Snapshot> sections) {
    long address = error.address();
    Stream<Snapshot> near =
        sections.stream()
            .filter(
                section ->
                    address > section.address() - NEAR
                        && address < section.address() + section.size() + NEAR);
    Comparator<Snapshot> byAddress = Comparator.comparingLong(Snapshot::address);
    return switch (error.kind()) {
      case UNDERFLOW -> near.filter(section -> section.address() > address).min(byAddress);
      case OVERFLOW ->
          near.filter(
                  section ->
                      section.address() <= address && (section.taken() || section.quarantined()))
              .max(byAddress);
      default -> near.filter(section -> section.address() <= address).max(byAddress);
    };
  }

  static void render(Html html, InspectableHeap heap, Findings findings) {
    // A test that expected the refusal, and went on to another fault, is better told by its end.
    Refusal refusal =
        findings.errors().isEmpty() && (findings.failure() != null || findings.leaks().isEmpty())
            ? heap.refusal()
            : null;
    List<Snapshot> sections = refusal != null ? refusal.sections() : heap.snapshots();
    long totalBytes = refusal != null ? refusal.totalBytes() : heap.summary().totalBytes();
    if (sections.isEmpty()) {
      return;
    }
    BlockMap map = new BlockMap(html, sections, findings);
    List<List<Snapshot>> runs = map.runs(sections);
    int each = (runs.size() + MAX_TILES - 1) / MAX_TILES;
    List<List<Snapshot>> tiles = new ArrayList<>();
    for (int i = 0; i < runs.size(); i += each) {
      tiles.add(
          runs.subList(i, Math.min(runs.size(), i + each)).stream().flatMap(List::stream).toList());
    }
    html.add(
        "<section id=\"map\"><h2>{}</h2>",
        refusal == null
            ? "The heap at the end"
            : "The heap when a request for " + Text.bytes(refusal.bytes()) + " was refused");
    html.add(
        "<p class=\"legend\"><span class=\"tile guilty\">\u2717 misused</span><span class=\"tile leak\">! leaked</span><span class=\"tile live\">live</span><span class=\"tile held\">~ freed, in quarantine</span><span class=\"tile free\">free</span></p>");
    html.add("<div class=\"strip\" aria-hidden=\"true\">");
    tiles.forEach(tile -> map.stripe(tile, totalBytes));
    html.add(
        "</div><p class=\"small axis\"><span>0</span><span>to scale</span><span>{}</span></p><div class=\"tiles\">",
        Text.bytes(totalBytes));
    tiles.forEach(map::tile);
    html.add("</div>");
    if (each > 1) {
      html.add(
          "<p class=\"small\">Aggregated: {} are shown as {}.</p>",
          Text.count(sections.size(), "section"),
          Text.count(tiles.size(), "tile"));
    }
    html.inspector("Point at a block, or tab to it, for its size and stack.").add("</section>\n");
  }

  /** Leaves each live block alone, and gathers neighbouring quarantined ones. */
  private List<List<Snapshot>> runs(List<Snapshot> sections) {
    List<List<Snapshot>> runs = new ArrayList<>();
    int start = 0;
    for (int i = 1; i <= sections.size(); i++) {
      if (i == sections.size()
          || !sections.get(i).quarantined()
          || !sections.get(start).quarantined()
          || guilty.contains(sections.get(i))
          || guilty.contains(sections.get(start))) {
        runs.add(sections.subList(start, i));
        start = i;
      }
    }
    return runs;
  }

  private void stripe(List<Snapshot> tile, long totalBytes) {
    Snapshot shown = representative(tile);
    Snapshot last = tile.get(tile.size() - 1);
    long offset = tile.get(0).offset();
    html.add(
        "<i class=\"{}\" style=\"left:{}%;width:{}%\" title=\"{}\" data-stack=\"{}\"></i>",
        kind(shown),
        share(offset, totalBytes),
        share(last.offset() + last.size() - offset, totalBytes),
        describe(tile, shown),
        stackId(shown));
  }

  private static String share(long bytes, long totalBytes) {
    return BigDecimal.valueOf(Math.round(1e5 * (double) bytes / (double) totalBytes), 3)
        .toPlainString();
  }

  private void tile(List<Snapshot> tile) {
    Snapshot shown = representative(tile);
    String mark =
        guilty.contains(shown) ? "\u2717 " : isLeak(shown) ? "! " : shown.quarantined() ? "~ " : "";
    html.add(
        "<span class=\"tile {}\" tabindex=\"0\" title=\"{}\" data-stack=\"{}\">{}</span>",
        kind(shown),
        describe(tile, shown),
        stackId(shown),
        mark + Text.number(bytes(tile, shown)));
  }

  private String describe(List<Snapshot> tile, Snapshot shown) {
    AllocationInfo info = shown.info();
    String size = Text.bytes(bytes(tile, shown));
    String place = " at offset " + Text.number(tile.get(0).offset());
    if (info == null) {
      return size + (shown.quarantined() ? " freed and in quarantine" : " free") + place;
    }
    long blocks = tile.stream().filter(Snapshot::taken).count();
    return size
        + (blocks == 1
            ? place + ", from "
            : " in " + Text.count(blocks, "block") + place + ", such as one from ")
        + info.api().description()
        + " on thread "
        + Text.quote(info.thread())
        + (isLeak(shown) ? ": leaked" : "");
  }

  private static long bytes(List<Snapshot> tile, Snapshot shown) {
    return tile.stream().mapToLong(shown.taken() ? Snapshot::requested : Snapshot::size).sum();
  }

  private String stackId(Snapshot shown) {
    return shown.taken() ? html.stackId(shown.stack()) : "";
  }

  /**
   * Picks the section that speaks for a tile: a misused block, the largest leak, or else the
   * largest live block.
   */
  private Snapshot representative(List<Snapshot> tile) {
    return Collections.max(
        tile,
        Comparator.<Snapshot, Boolean>comparing(guilty::contains)
            .thenComparing(this::isLeak)
            .thenComparing(Snapshot::taken)
            .thenComparingLong(Snapshot::size));
  }

  private String kind(Snapshot section) {
    if (guilty.contains(section)) {
      return "guilty";
    }
    return isLeak(section)
        ? "leak"
        : section.taken() ? "live" : section.quarantined() ? "held" : "free";
  }

  private boolean isLeak(Snapshot section) {
    return section.info() != null
        && leaking.computeIfAbsent(
            section.info(),
            info -> leakingSites.contains(List.of(info.api(), info.stack().frames())));
  }
}

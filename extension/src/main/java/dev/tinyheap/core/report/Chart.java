package dev.tinyheap.core.report;

import dev.tinyheap.heap.engine.Timeline;
import dev.tinyheap.heap.text.Text;
import java.util.List;

/** Live bytes over the course of a test, with the injected failures marked. */
final class Chart {
  private static final int LEFT = 90;
  private static final int TOP = 24;
  private static final int WIDTH = 890;
  private static final int HEIGHT = 130;

  private Chart() {}

  static void render(Html html, List<Timeline.Point> points) {
    if (points.isEmpty()) {
      return;
    }
    long operations = points.get(points.size() - 1).operation();
    long peak = Math.max(1, points.stream().mapToLong(Timeline.Point::liveBytes).max().orElse(0));
    int bottom = TOP + HEIGHT;
    StringBuilder path = new StringBuilder("M" + LEFT + " " + bottom);
    for (Timeline.Point point : points) {
      path.append("V")
          .append(bottom - scale(point.liveBytes(), peak, HEIGHT))
          .append("H")
          .append(LEFT + scale(point.operation(), operations, WIDTH));
    }
    html.add(
        "<section id=\"chart\"><h2>Live bytes over the test</h2><svg viewBox=\"0 0 1000 180\" role=\"img\" aria-label=\"Live bytes peak at {} over {}\">",
        Text.number(peak),
        Text.count(operations, "operation"));
    html.add(
        "<path class=\"area\" d=\"{}V{}Z\"/><path class=\"rule\" d=\"M{} {}V{}H{}\"/>",
        path,
        bottom,
        LEFT,
        TOP,
        bottom,
        LEFT + WIDTH);
    label(html, LEFT - 8, TOP + 5, "end", Text.number(peak));
    label(html, LEFT - 8, bottom, "end", "0");
    label(html, LEFT, bottom + 18, "start", "operation 1");
    label(html, LEFT + WIDTH, bottom + 18, "end", Text.number(operations));
    long before = 0;
    for (Timeline.Point point : points) {
      if (point.injectedFailure()) {
        long x = LEFT + scale(before + point.operation(), 2 * operations, WIDTH);
        html.add("<path class=\"injected\" d=\"M{} {}V{}\"/>", x, TOP - 6, bottom);
        html.add(
            "<text class=\"cross\" x=\"{}\" y=\"{}\" text-anchor=\"middle\">\u2717</text>",
            x,
            TOP - 9);
      }
      before = point.operation();
    }
    html.add(
        "</svg><p class=\"small\">{}{}</p></section>\n",
        points.stream().anyMatch(Timeline.Point::injectedFailure)
            ? "\u2717 marks an injected failure. "
            : "",
        points.size() < operations
            ? "Aggregated: each step is the highest of "
                + Text.count(points.get(0).operation(), "operation")
                + "."
            : "");
  }

  private static void label(Html html, int x, int y, String anchor, String text) {
    html.add("<text x=\"{}\" y=\"{}\" text-anchor=\"{}\">{}</text>", x, y, anchor, text);
  }

  private static long scale(long value, long most, int pixels) {
    return Math.round((double) value / (double) most * pixels);
  }
}

package dev.tinyheap.core.report;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.heap.text.Text;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.util.HexFormat;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;

/** A page under construction. Markup comes only from templates; every argument is escaped. */
final class Html {
  private static final int STACK_CHARS = 4000;
  private static final Map<String, String> RESOURCES = new ConcurrentHashMap<>();

  private final StringBuilder page = new StringBuilder();
  private final Map<List<StackTraceElement>, Integer> stackIds = new LinkedHashMap<>();

  /** The badge of a page. Its symbol says it without colour. */
  enum Status {
    FAILED("bad", "\u2717 Failed"),
    PASSED("good", "\u2713 Passed"),
    FOUND("bad", "\u2717 To fix"),
    CLEAN("good", "\u2713 Clean"),
    PARTLY("plain", "? Not all is known"),
    INCOMPLETE("bad", "! Incomplete"),
    UNWATCHED("bad", "? Nothing watched");

    private final String style;
    private final String badge;

    Status(String style, String badge) {
      this.style = style;
      this.badge = badge;
    }
  }

  Html(String test, Status status, String verdict) {
    String name = Text.shorten(test, 500);
    add(
        """
        <!DOCTYPE html>
        <html lang="en"><head><meta charset="utf-8">
        <meta name="viewport" content="width=device-width, initial-scale=1">
        <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
        <title>TinyHeap: {}</title>
        """,
        name);
    page.append("<style>").append(resource("page.css")).append("</style></head><body><main>\n");
    add(
        "<header id=\"verdict\" class=\"{}\"><h1><span class=\"badge\">{}</span> {}</h1><p>{}</p></header>\n",
        status.style,
        status.badge,
        Character.toUpperCase(verdict.charAt(0)) + verdict.substring(1),
        name);
  }

  /** Appends a template, with each pair of braces replaced by the next argument as text. */
  Html add(String template, Object... texts) {
    int from = 0;
    for (Object text : texts) {
      int at = template.indexOf("{}", from);
      page.append(template, from, at);
      escape(text.toString());
      from = at + 2;
    }
    page.append(template, from, template.length());
    return this;
  }

  /** Names any text in sixteen hex digits. */
  static String anchorOf(String text) {
    return HexFormat.of()
        .toHexDigits(
            UUID.nameUUIDFromBytes(text.getBytes(StandardCharsets.UTF_8))
                .getLeastSignificantBits());
  }

  Html stack(List<StackTraceElement> frames) {
    return add("<pre>{}</pre>", stackText(frames));
  }

  /** Returns the id under which the page's script finds a stack, or "" once there are too many. */
  String stackId(List<StackTraceElement> frames) {
    if (stackIds.size() < 300) {
      stackIds.putIfAbsent(frames, stackIds.size());
    }
    Integer id = stackIds.get(frames);
    return id == null ? "" : "stack-" + id;
  }

  /** Adds the panel that shows what is pointed at. */
  Html inspector(String hint) {
    return add("<div id=\"inspector\" aria-live=\"polite\"><p>{}</p><pre></pre></div>\n", hint);
  }

  String finish() {
    stackIds.forEach(
        (frames, id) -> add("<pre hidden id=\"stack-{}\">{}</pre>\n", id, stackText(frames)));
    return page + "</main><script>" + resource("page.js") + "</script></body></html>\n";
  }

  private static String stackText(List<StackTraceElement> frames) {
    return Text.shorten(Text.stack(frames).replace("\n    ", "\n").strip(), STACK_CHARS);
  }

  private void escape(String text) {
    for (int i = 0; i < text.length(); i++) {
      char c = text.charAt(i);
      if ("<>&\"'".indexOf(c) >= 0) {
        page.append("&#").append((int) c).append(';');
      } else {
        page.append(c < ' ' && c != '\n' && c != '\t' ? ' ' : c);
      }
    }
  }

  private static String resource(String name) {
    return RESOURCES.computeIfAbsent(name, Html::read);
  }

  private static String read(String name) {
    try (InputStream in = requireNonNull(Html.class.getResourceAsStream(name), name)) {
      return new String(in.readAllBytes(), StandardCharsets.UTF_8);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}

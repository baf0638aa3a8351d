package dev.tinyheap.core.config;

import java.net.URLDecoder;
import java.net.URLEncoder;
import java.nio.charset.StandardCharsets;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * The value of {@code tinyheap.sweep.replay}: one allocation of one test.
 *
 * @param stack the key of its library stack
 * @param number its place among the allocations from that stack
 */
public record ReplayToken(String test, long stack, int number) {
  private static final Pattern TOKEN =
      Pattern.compile("([a-z0-9-]+:.+)@([0-9a-f]{1,16})-([1-9][0-9]{0,8})");

  static ReplayToken parse(String token) {
    Matcher parts = TOKEN.matcher(token);
    try {
      if (parts.matches()) {
        return new ReplayToken(
            URLDecoder.decode(parts.group(1), StandardCharsets.UTF_8),
            Long.parseUnsignedLong(parts.group(2), 16),
            Integer.parseInt(parts.group(3)));
      }
    } catch (IllegalArgumentException badEscape) {
      // Refused below.
    }
    throw Parameters.refuse(
        Parameters.SWEEP_REPLAY,
        "as a finding gives it, such as class:a.BTest/method:reads%28%29@5f3a09c2e1d47b86-1",
        token);
  }

  /** Returns the flag that replays this. No shell needs it quoted. */
  public String flag() {
    return "-D"
        + Parameters.SWEEP_REPLAY
        + "="
        + URLEncoder.encode(test, StandardCharsets.UTF_8)
            .replace("%2F", "/")
            .replace("%3A", ":")
            .replace("*", "%2A")
        + "@"
        + Long.toHexString(stack)
        + "-"
        + number;
  }
}

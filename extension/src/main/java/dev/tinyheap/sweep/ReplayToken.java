package dev.tinyheap.sweep;

import dev.tinyheap.core.config.Parameters;
import dev.tinyheap.sweep.facts.Target;
import java.net.URLDecoder;
import java.net.URLEncoder;
import java.nio.charset.StandardCharsets;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * The value of {@code tinyheap.sweep.replay}: one allocation of one test.
 *
 * @param stack its library stack's key, or null in a token of release 0.2.0
 * @param number its place among the allocations from that stack, or else of the test's body
 */
record ReplayToken(String test, @Nullable Long stack, long number) {
  private static final Pattern TOKEN =
      Pattern.compile("([a-z0-9-]+:.+)@(?:([0-9a-f]{1,16})-)?([1-9][0-9]{0,8})");

  static ReplayToken of(String test, Target target) {
    return new ReplayToken(test, target.path().stack(), target.occurrence());
  }

  static ReplayToken parse(String token) {
    Matcher parts = TOKEN.matcher(token);
    try {
      if (parts.matches()) {
        return new ReplayToken(
            URLDecoder.decode(parts.group(1), StandardCharsets.UTF_8),
            parts.group(2) == null
                ? null
                : Long.valueOf(Long.parseUnsignedLong(parts.group(2), 16)),
            Long.parseLong(parts.group(3)));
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
  String flag() {
    return "-D"
        + Parameters.SWEEP_REPLAY
        + "="
        + URLEncoder.encode(test, StandardCharsets.UTF_8)
            .replace("%2F", "/")
            .replace("%3A", ":")
            .replace("*", "%2A")
        + "@"
        + (stack == null ? "" : Long.toHexString(stack) + "-")
        + number;
  }
}

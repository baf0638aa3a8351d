package dev.tinyheap.junit.suitesweep;

import dev.tinyheap.junit.suite.Parameters;
import java.net.URLDecoder;
import java.net.URLEncoder;
import java.nio.charset.StandardCharsets;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * One run of a sweep.
 *
 * @param test its unique id from Jupiter's segment on
 * @param allocation which one fails, from 1; 0 for none
 */
record RunId(String test, long allocation) {
  private static final String JUPITER = "[engine:junit-jupiter]";
  private static final Pattern TOKEN = Pattern.compile("([a-z-]+:.+)@([1-9][0-9]{0,17})");

  /** Leaves out the segments of a suite that has Jupiter run the test. */
  static String testOf(String uniqueId) {
    return uniqueId.substring(Math.max(0, uniqueId.lastIndexOf(JUPITER)));
  }

  static RunId parse(String token) {
    Matcher parts = TOKEN.matcher(token);
    try {
      if (parts.matches()) {
        String segments = URLDecoder.decode(parts.group(1), StandardCharsets.UTF_8);
        return new RunId(
            JUPITER + "/[" + segments.replace("/", "]/[") + "]", Long.parseLong(parts.group(2)));
      }
    } catch (IllegalArgumentException badEscape) {
      // Refused below.
    }
    throw Parameters.refuse(
        Parameters.SWEEP_REPLAY,
        "as a finding gives it, such as class:a.BTest/method:reads%28%29@3",
        token);
  }

  /** Returns the flag that replays this run. No shell needs it quoted. */
  String flag() {
    String segments = test.substring(JUPITER.length() + 2, test.length() - 1).replace("]/[", "/");
    return "-D"
        + Parameters.SWEEP_REPLAY
        + "="
        + URLEncoder.encode(segments, StandardCharsets.UTF_8)
            .replace("%2F", "/")
            .replace("%3A", ":")
        + "@"
        + allocation;
  }

  String id() {
    return test.substring(JUPITER.length() + 2, test.length() - 1).replace("]/[", "/");
  }
}

package dev.tinyheap.agent.observe;

import java.util.Arrays;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/** One instruction of test code that makes a call or gets hold of a value. */
public final class CodeSite implements BooleanSupplier {
  /**
   * After so many turns in one run a site goes unobserved, unless its line is {@link
   * #keepObserved}.
   */
  public static final int TURNS = 256;

  /** How test code comes by a value other than through an observed call. */
  public enum Origin {
    /** It makes the value, or the JDK does for it. */
    MADE,
    /** A method of the test is given it, and may only borrow it. */
    PARAMETER,
    STATIC_FIELD
  }

  private static final Map<String, CodeSite> BY_KEY = new ConcurrentHashMap<>();
  private static final Map<String, Line> LINES = new ConcurrentHashMap<>();
  private static volatile CodeSite[] byId = new CodeSite[1024];

  /** Counts and marks from an earlier listener are void. */
  private static int listener = 1;

  private static final class Line {
    int keptFor;
  }

  /** Its class and line, as {@link #lineOf} gives them. */
  public final String line;

  private final Line state;

  /** Is the same in every JVM. */
  public final String key;

  public final Origin origin;
  final int id;
  final @Nullable Callee callee;

  /** Where threads race on one site, its count means little anyway. */
  private int count;

  private int countedFor;

  private CodeSite(String key, String line, int id, Origin origin, @Nullable Callee callee) {
    this.key = key;
    this.line = line;
    this.state = LINES.computeIfAbsent(line, unused -> new Line());
    this.id = id;
    this.origin = origin;
    this.callee = callee;
  }

  static synchronized CodeSite of(String key, String line, Origin origin, @Nullable Callee callee) {
    CodeSite site = BY_KEY.get(key);
    if (site == null) {
      site = new CodeSite(key, line, BY_KEY.size(), origin, callee);
      CodeSite[] all = site.id < byId.length ? byId : Arrays.copyOf(byId, 2 * site.id);
      all[site.id] = site;
      byId = all;
      BY_KEY.put(key, site);
    }
    return site;
  }

  static CodeSite withId(int id) {
    return byId[id];
  }

  static void resetCounts() {
    listener++;
  }

  /** Returns how often the site with this key has run for the present listener. */
  public static int countOf(String key) {
    CodeSite site = BY_KEY.get(key);
    return site == null || site.countedFor != listener ? 0 : site.count;
  }

  public static String lineOf(String className, int number) {
    return className + ":" + Math.max(0, number);
  }

  /** Has the present listener hear of all calls from a line, however many there are. */
  public static void keepObserved(String line) {
    LINES.computeIfAbsent(line, unused -> new Line()).keptFor = listener;
  }

  /** Tells whether it is still observed. A test's loop may well turn millions of times. */
  @Override
  public boolean getAsBoolean() {
    return count < TURNS || countedFor != listener || state.keptFor == listener;
  }

  /** Counts one more turn, and returns its number from 1. */
  public int nextTurn() {
    count = countedFor == listener ? count + 1 : 1;
    countedFor = listener;
    return count;
  }
}

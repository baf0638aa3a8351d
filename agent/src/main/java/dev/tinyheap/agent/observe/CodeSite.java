package dev.tinyheap.agent.observe;

import java.util.Arrays;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** One instruction of test code that makes a call or gets hold of a value. */
public final class CodeSite {
  /** How test code comes by a value other than through an observed call. */
  public enum Origin {
    /** It makes the value, or the JDK does for it. */
    MADE,
    /** A method of the test is given it, and may only borrow it. */
    PARAMETER,
    STATIC_FIELD
  }

  private static final Map<String, CodeSite> BY_KEY = new ConcurrentHashMap<>();
  private static volatile CodeSite[] byId = new CodeSite[1024];

  /** Is the same in every JVM. */
  public final String key;

  public final Origin origin;
  final int id;
  final @Nullable Callee callee;

  /** Where threads race on one site, its count means little anyway. */
  private int count;

  private CodeSite(String key, int id, Origin origin, @Nullable Callee callee) {
    this.key = key;
    this.id = id;
    this.origin = origin;
    this.callee = callee;
  }

  static synchronized CodeSite of(String key, Origin origin, @Nullable Callee callee) {
    CodeSite site = BY_KEY.get(key);
    if (site == null) {
      site = new CodeSite(key, BY_KEY.size(), origin, callee);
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
    for (CodeSite site : byId) {
      if (site != null) {
        site.count = 0;
      }
    }
  }

  /** Returns how often the site with this key has run for the present listener. */
  public static int countOf(String key) {
    CodeSite site = BY_KEY.get(key);
    return site == null ? 0 : site.count;
  }

  /** Counts one more turn, and returns its number from 1. */
  public int nextTurn() {
    return ++count;
  }
}

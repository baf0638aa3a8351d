package dev.tinyheap.sweep.plan;

import dev.tinyheap.agent.code.CodeRoles;
import dev.tinyheap.heap.stack.FramePatterns;
import dev.tinyheap.sweep.path.Frame;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** The paths that {@code sweep.only} and {@code sweep.since} leave to a sweep. */
public final class Selection {
  private final @Nullable FramePatterns only;
  private final @Nullable ChangedCode change;
  private final CodeRoles roles;
  private final Map<Frame, Boolean> matches = new ConcurrentHashMap<>();
  private final Map<Frame, Boolean> affected = new ConcurrentHashMap<>();

  /** Each of the first two picks all if it is null. */
  public Selection(@Nullable FramePatterns only, @Nullable ChangedCode change, CodeRoles roles) {
    this.only = only;
    this.change = change;
    this.roles = roles;
  }

  /** Tells whether {@code sweep.only} picks a frame. */
  public boolean covers(Frame frame) {
    FramePatterns patterns = only;
    return patterns == null
        || matches.computeIfAbsent(frame, unused -> patterns.matchAny(List.of(frame.element())));
  }

  public boolean wants(Candidate test, List<Frame> path) {
    ChangedCode code = change;
    return path.stream().anyMatch(this::covers)
        && (code == null
            || path.stream().anyMatch(frame -> affected.computeIfAbsent(frame, code::affects))
            || code.affects(test.name()));
  }

  /** Where a class's set-up allocates is unknown until a worker has run it. */
  boolean mayWantSetUpOf(Candidate test) {
    return change == null || change.affectsSetUpOf(test.name());
  }

  /** Returns the stacks of a test's ordinary run that are wanted. */
  public List<List<Frame>> stacksOf(Candidate test) {
    return test.paths().values().stream().distinct().filter(path -> wants(test, path)).toList();
  }

  public boolean isOwn(Frame frame) {
    return roles.of(frame.type()) == CodeRoles.Role.PROJECT;
  }
}

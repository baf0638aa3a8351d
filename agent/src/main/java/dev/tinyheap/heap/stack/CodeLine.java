package dev.tinyheap.heap.stack;

import dev.tinyheap.heap.stack.Instructions.Instruction;
import dev.tinyheap.heap.stack.Instructions.Op;
import java.lang.StackWalker.StackFrame;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Optional;
import java.util.function.Predicate;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * What the class file says about the line of a frame. It follows a value through one variable and
 * knows no branches, which is enough to word a report but never to decide a verdict.
 */
public final class CodeLine {
  /** A call that releases a value: the class that it names, and whether a field held the value. */
  public record Release(String type, boolean ofField) {}

  private static final Pattern RELEASERS =
      Pattern.compile("(close|release|free|destroy|dispose)([A-Z].*)?");
  private static final Instruction THIS = new Instruction(Op.LOAD, "", "0", 0, false);

  private final Collection<List<Instruction>> methods;
  private final List<Instruction> code;
  private final int line;

  private CodeLine(Collection<List<Instruction>> methods, List<Instruction> code, int line) {
    this.methods = methods;
    this.code = code;
    this.line = line;
  }

  /** Returns nothing for a class that was generated, or whose file cannot be read. */
  public static Optional<CodeLine> of(StackFrame frame) {
    var methods = Instructions.of(frame.getDeclaringClass());
    return Optional.ofNullable(methods.get(frame.getMethodName() + frame.getDescriptor()))
        .map(code -> new CodeLine(methods.values(), code, frame.getLineNumber()));
  }

  /** Returns the classes through which it calls methods of this name. */
  public List<String> typesCalled(String method) {
    return onLine(Op.CALL)
        .mapToObj(code::get)
        .filter(call -> call.name().equals(method))
        .map(Instruction::type)
        .toList();
  }

  /** Tells whether the method returns what a call on this line has returned. */
  public boolean returnsResult() {
    return usesOfResults().anyMatch(use -> use.by.op() == Op.RETURN);
  }

  /** Tells whether the method passes what a call on this line has returned to a subscriber. */
  public boolean emitsResult() {
    return usesOfResults()
        .anyMatch(use -> use.by.op() == Op.CALL && use.by.name().equals("onNext"));
  }

  /** Tells whether the method does no more with this line's last result than drop or return it. */
  public boolean ignoresResult() {
    return onLine(Op.CALL).max().stream()
        .boxed()
        .flatMap(this::usesOfResult)
        .allMatch(use -> use.by.op() == Op.DROP || use.by.op() == Op.RETURN);
  }

  /** Tells whether this line's exception is caught, or expected by an assertion or annotation. */
  public boolean mayThrow() {
    return code.stream().anyMatch(each -> each.line() == line && each.mayThrow());
  }

  /** Tells whether the method, which must not be static, returns its own object anywhere. */
  public boolean returnsThis() {
    return uses(code, THIS, unused -> false).anyMatch(use -> use.by.op() == Op.RETURN);
  }

  /** Tells whether the method releases anything at all. */
  public boolean methodReleases() {
    return !releases(code.stream().map(each -> new Use(each, false))).isEmpty();
  }

  /** Returns the classes through which this line, or a later one, adds something to an object. */
  public List<String> typesAddedTo() {
    return code.stream()
        .filter(
            each -> each.op() == Op.CALL && each.line() >= line && each.name().startsWith("add"))
        .map(Instruction::type)
        .toList();
  }

  /** Returns the calls that release what a call on this line has returned. */
  public List<Release> releasesOfResult() {
    return releases(usesOfResults());
  }

  /** Returns the calls that release a variable that this line reads. */
  public List<Release> releasesOfInputs() {
    return releases(onLine(Op.LOAD).boxed().flatMap(this::laterUses));
  }

  private record Use(Instruction by, boolean ofField) {}

  private static List<Release> releases(Stream<Use> uses) {
    return uses.filter(use -> use.by.op() == Op.CALL && RELEASERS.matcher(use.by.name()).matches())
        .map(use -> new Release(use.by.type(), use.ofField))
        .toList();
  }

  private IntStream onLine(Op op) {
    return IntStream.range(0, code.size() - 1)
        .filter(i -> code.get(i).op() == op && code.get(i).line() == line);
  }

  private Stream<Use> usesOfResults() {
    return onLine(Op.CALL).boxed().flatMap(this::usesOfResult);
  }

  private Stream<Use> usesOfResult(int call) {
    Instruction next = code.get(call + 1);
    return next.op() == Op.STORE ? laterUses(call + 1) : Stream.of(new Use(next, false));
  }

  /** A field may be used in any method, and a local variable until it is given another value. */
  private Stream<Use> laterUses(int index) {
    Instruction variable = code.get(index);
    if (!variable.type().isEmpty()) {
      return methods.stream().flatMap(method -> uses(method, variable, unused -> false));
    }
    return uses(
        code.subList(index + 1, code.size()), variable, each -> each.is(Op.STORE, variable));
  }

  private static Stream<Use> uses(
      List<Instruction> code, Instruction variable, Predicate<Instruction> ends) {
    List<Use> uses = new ArrayList<>();
    for (int i = 0; i + 1 < code.size() && !ends.test(code.get(i)); i++) {
      if (code.get(i).is(Op.LOAD, variable)) {
        uses.add(new Use(code.get(i + 1), !variable.type().isEmpty()));
      }
    }
    return uses.stream();
  }
}

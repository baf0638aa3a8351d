package dev.tinyheap.sweep.verdict;

import dev.tinyheap.agent.probe.ErrorKind;
import dev.tinyheap.sweep.facts.CallResult;
import dev.tinyheap.sweep.facts.Ending;
import dev.tinyheap.sweep.facts.FailedCall;
import dev.tinyheap.sweep.facts.Harm;
import dev.tinyheap.sweep.facts.Injection;
import dev.tinyheap.sweep.facts.LabelledStack;
import dev.tinyheap.sweep.facts.Leftover;
import dev.tinyheap.sweep.facts.Mode;
import dev.tinyheap.sweep.facts.RunFacts;
import dev.tinyheap.sweep.facts.UsualFates;
import dev.tinyheap.sweep.path.Frame;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;

/**
 * Builds the facts of one run. Unless it is told otherwise, the test has called {@code open}, that
 * {@code fill}, and that {@code take}, whose allocation has failed. The error has ended the test.
 */
final class Facts {
  static final Frame TAKE = frame("take", "()J", 10);
  static final Frame FILL = frame("fill", "()V", 20);
  static final Frame OPEN = frame("open", "()V", 30);
  static final Frame FREE = frame("free", "(J)V", 40);
  static final Frame CLOSE = frame("close", "()V", 50);
  static final Frame OPERATOR =
      new Frame("dependency.Operator", "drain", "()V", "Operator.java", 7);
  static final Frame TEST = new Frame("lib.TableTest", "opens", "()V", "TableTest.java", 5);

  final Evidence.Run run;
  private final List<Harm> harms = new ArrayList<>();
  private final List<Leftover> leftovers = new ArrayList<>();
  private final List<UsualFates.Transfer> takeovers = new ArrayList<>();
  private final Map<Long, Frame> freedBy = new HashMap<>();
  private final Map<Long, Frame> returnedBy = new HashMap<>();
  private boolean calledBack;
  private Ending ending = Ending.of(Ending.Kind.FAILED, "");
  private List<Frame> library = List.of(TAKE, FILL, OPEN);
  private boolean onOwnThread;
  private CallResult.Kind first = CallResult.Kind.THREW;
  private CallResult.Kind second = CallResult.Kind.NONE;
  private boolean repeatable;
  private boolean askedAgain;
  private boolean freedOlder;
  private boolean outlasts;
  private boolean closes;
  private boolean missedRelease;

  private Facts(Mode mode, boolean traced) {
    run = new Evidence.Run(mode, traced);
  }

  static Frame frame(String method, String descriptor, int line) {
    return new Frame("lib.Table", method, descriptor, "Table.java", line);
  }

  static Frame laterIn(Frame frame) {
    return frame(frame.method(), frame.descriptor(), frame.line() + 1);
  }

  static Facts plain(Mode mode) {
    return new Facts(mode, false);
  }

  static Facts traced(Mode mode) {
    return new Facts(mode, true);
  }

  static Facts once() {
    return plain(Mode.ONCE);
  }

  /** The second call has returned, and the test has passed. */
  static Facts retry() {
    return plain(Mode.RETRY).secondCall(CallResult.Kind.OTHER).passes();
  }

  static Facts twice() {
    return plain(Mode.TWICE).passes();
  }

  Facts failsIn(Frame... frames) {
    library = List.of(frames);
    return this;
  }

  Facts onOwnThread() {
    onOwnThread = true;
    return call(CallResult.Kind.NONE);
  }

  Facts call(CallResult.Kind result) {
    first = result;
    return this;
  }

  Facts secondCall(CallResult.Kind result) {
    second = result;
    return this;
  }

  Facts repeatable() {
    repeatable = true;
    return this;
  }

  Facts asksAgain() {
    askedAgain = true;
    return this;
  }

  Facts freesOlderBlocks() {
    freedOlder = true;
    return this;
  }

  Facts passes() {
    return ends(Ending.Kind.PASSED);
  }

  Facts ends(Ending.Kind kind) {
    ending = Ending.of(kind, "");
    return this;
  }

  Facts diesIn(Frame... frames) {
    LabelledStack where = new LabelledStack("", List.of(TEST.element()));
    ending = new Ending(Ending.Kind.DIED, Ending.Wait.NONE, where, List.of(frames));
    return this;
  }

  Facts waits(Ending.Wait wait, Frame... frames) {
    ending = new Ending(Ending.Kind.FAILED, wait, ending.detail(), List.of(frames));
    return this;
  }

  Facts with(Damage damage) {
    harms.add(
        new Harm(
            damage.error,
            "",
            damage.when,
            damage.library,
            damage.freed,
            damage.onSameObject,
            damage.badInput,
            List.of()));
    return this;
  }

  Facts leaves(Block block) {
    leftovers.add(
        new Leftover(
            block.key,
            List.of(block.allocator, FILL, OPERATOR, OPEN, TEST),
            List.of(FILL, OPEN),
            new LabelledStack("", List.of()),
            "UNSAFE",
            1,
            8,
            block.whereabouts,
            block.age,
            block.passedIn,
            block.optional,
            block.failedRelease,
            block.wrapper,
            List.copyOf(block.holders)));
    return this;
  }

  Facts takesOver(Frame method, boolean frees) {
    takeovers.add(new UsualFates.Transfer(method, Block.USUAL_KEY, frees));
    return this;
  }

  Facts freesIn(Frame method) {
    freedBy.put(Block.USUAL_KEY, method);
    return this;
  }

  Facts returnsFrom(Frame method) {
    returnedBy.put(Block.USUAL_KEY, method);
    return this;
  }

  Facts callsBack() {
    calledBack = true;
    return this;
  }

  Facts leavesItInAReleasedObject() {
    outlasts = true;
    return this;
  }

  Facts closesItsWrapper() {
    closes = true;
    return this;
  }

  Facts missesARelease() {
    missedRelease = true;
    return this;
  }

  RunFacts build(ErrorKind kind) {
    return new RunFacts(
        ending,
        new Injection(
            kind,
            new LabelledStack("", List.of()),
            library,
            library.stream().filter(frame -> frame.type().startsWith("lib.")).toList(),
            onOwnThread ? -1 : library.size() - 1),
        new FailedCall(
            new CallResult(first, ""),
            new CallResult(second, ""),
            repeatable,
            calledBack,
            askedAgain,
            freedOlder,
            first == CallResult.Kind.THREW),
        harms,
        leftovers,
        new UsualFates(
            freedBy,
            returnedBy,
            takeovers,
            outlasts ? Set.of(Block.USUAL_KEY) : Set.of(),
            closes ? Set.of(Block.USUAL_KEY) : Set.of()),
        missedRelease,
        null);
  }

  /** A harm, by default within {@code close}. */
  static final class Damage {
    private final String error;
    private final Harm.When when;
    private List<Frame> library = List.of(FREE, CLOSE);
    private List<Frame> freed = List.of();
    private boolean onSameObject;
    private boolean badInput;

    private Damage(String error, Harm.When when) {
      this.error = error;
      this.when = when;
    }

    static Damage error(Harm.When when) {
      return new Damage("DOUBLE_FREE", when);
    }

    static Damage crash(Harm.When when) {
      return new Damage(null, when);
    }

    Damage in(Frame... frames) {
      library = List.of(frames);
      return this;
    }

    Damage freedIn(Frame... frames) {
      freed = List.of(frames);
      return this;
    }

    Damage onSameObject() {
      onSameObject = true;
      return this;
    }

    Damage badInput() {
      badInput = true;
      return this;
    }
  }

  /** A leftover, by default of the failed call. Its holders are added innermost first. */
  static final class Block {
    private static final long USUAL_KEY = 1;

    /** What a call has done with it. */
    enum Did {
      MADE,
      GOT_AS_ARGUMENT,
      KEEPS,
      STORED,
      DROPS_WRAPPER,
      RECOVERED,
      STILL_RUNS,
      IN_OTHER_JAR
    }

    private final Leftover.Whereabouts whereabouts;
    private final List<Leftover.Holder> holders = new ArrayList<>();
    private long key = USUAL_KEY;
    private Leftover.Age age = Leftover.Age.IN_THE_CALL;
    private boolean passedIn;
    private boolean optional;
    private Frame allocator = TAKE;
    private Frame failedRelease;
    private Leftover.Wrapper wrapper;

    private Block(Leftover.Whereabouts whereabouts) {
      this.whereabouts = whereabouts;
    }

    static Block block(Leftover.Whereabouts whereabouts) {
      return new Block(whereabouts);
    }

    Block fromAnotherStack() {
      key++;
      return this;
    }

    Block made(Leftover.Age when) {
      age = when;
      return this;
    }

    Block passedIn() {
      passedIn = true;
      return made(Leftover.Age.BEFORE_THE_CALL);
    }

    Block whoseReleaseThrew() {
      failedRelease = CLOSE;
      return this;
    }

    Block wrapped(Leftover.Wrapper.State state) {
      wrapper = new Leftover.Wrapper(CLOSE, state);
      return this;
    }

    Block fromUnpooled(String method) {
      allocator = new Frame("io.netty.buffer.Unpooled", method, "", "Unpooled.java", 1);
      return this;
    }

    Block optional() {
      optional = true;
      return this;
    }

    Block by(Frame frame, Did... deeds) {
      List<Did> did = List.of(deeds);
      holders.add(
          new Leftover.Holder(
              frame,
              did.contains(Did.IN_OTHER_JAR) ? "other.jar" : "lib.jar",
              frame.equals(TEST),
              did.contains(Did.MADE),
              did.contains(Did.GOT_AS_ARGUMENT),
              did.contains(Did.KEEPS),
              did.contains(Did.STORED),
              did.contains(Did.DROPS_WRAPPER),
              did.contains(Did.RECOVERED),
              !did.contains(Did.STILL_RUNS)));
      return this;
    }
  }
}

package dev.tinyheap.sweep.verdict;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.sweep.facts.Injection;
import dev.tinyheap.sweep.facts.Leftover;
import dev.tinyheap.sweep.facts.Leftover.Age;
import dev.tinyheap.sweep.facts.Leftover.Holder;
import dev.tinyheap.sweep.facts.Leftover.Whereabouts;
import dev.tinyheap.sweep.facts.Leftover.Wrapper.State;
import dev.tinyheap.sweep.path.Frame;
import java.util.Optional;

/**
 * Decides who should have freed a block that a failed run has left. The first case that applies
 * counts.
 */
enum LeakRule {
  /**
   * The clean run leaves such blocks too, so a new one shows nothing, unless only the failure has a
   * method drop it.
   */
  LEAKS_ANYWAY {
    @Override
    Optional<Ruling> apply(LeakCase block) {
      boolean applies =
          block.is(Whereabouts.LEAKS_ANYWAY)
              || (block.is(Whereabouts.LOST_OF_THOSE)
                  && !(block.isLostOnlyOnFailure() && block.dropper().isPresent()));
      return !applies
          ? Optional.empty()
          : block.left().recent()
              ? unsure(block, true, "the test leaks such blocks even when nothing fails")
              : Ruling.harmless(this, true);
    }
  },

  /**
   * A retry has freed it, so something led to it. That says nothing of a block that only the
   * failure's path makes, and excuses no release that misses one.
   */
  FREED_BY_RETRY {
    @Override
    Optional<Ruling> apply(LeakCase block) {
      return Ruling.harmless(
          this,
          block.retryIsSpotless()
              && block.left().age() != Age.AFTER_THE_FAILURE
              && !block.is(Whereabouts.IN_RELEASED_OBJECT)
              && !block.is(Whereabouts.LOST_OF_THOSE));
    }
  },

  /** Only the traced run has left it, as happens when threads race. */
  NOT_REPEATED {
    @Override
    Optional<Ruling> apply(LeakCase block) {
      return unsure(
          block,
          block.plain().leftovers().stream().noneMatch(left -> left.key() == block.left().key()),
          "the same failure left different blocks in two runs");
    }
  },

  /**
   * Its wrapper has been closed, and another's has not. Where wrappers share an arena and a count,
   * the open one keeps the memory of all.
   */
  KEPT_BY_ANOTHER {
    @Override
    Optional<Ruling> apply(LeakCase block) {
      return Ruling.harmless(
          this,
          block.left().hasWrapper(State.CLOSED)
              && block.all().stream()
                  .anyMatch(
                      other ->
                          other.isLost()
                              && !other.optional()
                              && other.hasWrapper(State.OPEN)
                              && other.api().equals(block.left().api())));
    }
  },

  /** A closed queue keeps its messages for the caller to fetch, and closing may add to them. */
  WAITS_TO_BE_FETCHED {
    @Override
    Optional<Ruling> apply(LeakCase block) {
      return unsure(
          block,
          block.is(Whereabouts.IN_RELEASED_OBJECT)
              && ((block.usual().outlasting().contains(block.left().key())
                      && !block.left().passedIn())
                  || block.left().age() == Age.AFTER_THE_FAILURE),
          MEANT_FOR_LATER);
    }
  },

  /**
   * The method that usually takes it over is the test's, is still running, or has found it a place
   * that still exists.
   */
  TAKEN_OVER {
    @Override
    Optional<Ruling> apply(LeakCase block) {
      return unsure(
          block,
          block
              .taker()
              .filter(
                  taker ->
                      taker.isTestCode()
                          || !taker.over()
                          || (!block.is(Whereabouts.UNREACHABLE)
                              && block.left().holders().stream().anyMatch(Holder::stored)))
              .isPresent(),
          "a block was handed on, and it is unknown whether its new owner would have freed it");
    }
  },

  /**
   * A method usually frees or keeps this argument, and has not. Whether it must is a matter of its
   * contract.
   */
  ARGUMENT_NOT_TAKEN {
    @Override
    Optional<Ruling> apply(LeakCase block) {
      return blame(
          block,
          block
              .taker()
              .map(block::behindDispatcher)
              .or(
                  () ->
                      block
                          .usualFreer()
                          .filter(freer -> block.left().passedIn() && block.left().isHeld())),
          Problem.Kind.HANDED_OVER,
          "takes this memory over when nothing fails");
    }
  },

  /**
   * The library itself has asked Netty's {@code Unpooled} for Java heap. Unlike a buffer from the
   * test's allocator, that is neither pooled nor direct in production.
   */
  ALWAYS_ON_THE_JAVA_HEAP {
    @Override
    Optional<Ruling> apply(LeakCase block) {
      return Ruling.harmless(
          this,
          block.left().optional()
              && block.left().isUnpooledHeapBuffer()
              && block.libraryHolders().stream().anyMatch(Holder::made));
    }
  },

  /** The test would have left it, but could have freed it by closing one of its objects. */
  FREED_BY_CLOSE {
    @Override
    Optional<Ruling> apply(LeakCase block) {
      return Ruling.harmless(this, block.is(Whereabouts.FREED_BY_CLOSE));
    }
  },

  /**
   * It is a call's scratch memory, and the object that still refers to it has no way to free it.
   */
  SCRATCH_IN_PLAIN_OBJECT {
    @Override
    Optional<Ruling> apply(LeakCase block) {
      return blame(
          block,
          block.usualFreer().filter(freer -> freer.made() && block.is(Whereabouts.IN_PLAIN_OBJECT)),
          Problem.Kind.LEAK,
          USUALLY_FREES);
    }
  },

  /** It is a call's scratch memory, but what still refers to it might yet free it. */
  SCRATCH_STILL_HELD {
    @Override
    Optional<Ruling> apply(LeakCase block) {
      return blame(
          block,
          block
              .usualFreer()
              .filter(
                  freer -> freer.made() && block.is(Whereabouts.HELD) && !block.left().optional()),
          Problem.Kind.NOT_FREED,
          USUALLY_FREES);
    }
  },

  /** The test, a thread or a static field still leads to it. */
  STILL_HELD {
    @Override
    Optional<Ruling> apply(LeakCase block) {
      return unsure(block, block.left().isHeld(), MEANT_FOR_LATER);
    }
  },

  /** A call that has it has not ended, and may yet free it. */
  HOLDER_STILL_RUNS {
    @Override
    Optional<Ruling> apply(LeakCase block) {
      return unsure(
          block,
          block.holders().stream()
              .takeWhile(holder -> !hasDropped(holder))
              .anyMatch(holder -> !holder.over()),
          "a method that had a block was still running at the end");
    }
  },

  /**
   * The error has cut short the release that usually frees it. Whoever then drops the object has
   * done their part.
   */
  RELEASE_CUT_SHORT {
    @Override
    Optional<Ruling> apply(LeakCase block) {
      return blame(
          block,
          block
              .failedRelease()
              .filter(release -> block.usualFreer().isPresent() && block.dropper().isPresent()),
          Problem.Kind.LEAK,
          USUALLY_FREES);
    }
  },

  /**
   * A call has dropped the object whose {@code close} usually frees it. That a registry or an arena
   * still leads to it helps nobody.
   */
  WRAPPER_DROPPED {
    @Override
    Optional<Ruling> apply(LeakCase block) {
      return blame(block, block.wrapperDropper(), Problem.Kind.LEAK, HAD_IT_LAST);
    }
  },

  /**
   * It was lost after the failure, within a call that then returned as usual. That call may have
   * told the owner of the error, as an operator tells its subscriber.
   */
  LOST_IN_RECOVERY {
    @Override
    Optional<Ruling> apply(LeakCase block) {
      return blame(
          block,
          block.dropper().filter(Holder::recovered),
          Problem.Kind.LOST_IN_RECOVERY,
          "still led to this memory at the failure, and has returned as usual");
    }
  },

  /**
   * A call has ended without leaving it in its object, its arguments or its result. Those within it
   * had passed the duty on.
   */
  DROPPED {
    @Override
    Optional<Ruling> apply(LeakCase block) {
      return blame(block, block.dropper(), Problem.Kind.LEAK, HAD_IT_LAST);
    }
  },

  /**
   * A call usually returns it, for its caller to free. The methods that have filled its result are
   * innocent.
   */
  NOT_RETURNED {
    @Override
    Optional<Ruling> apply(LeakCase block) {
      return blame(
          block,
          block.usualReturner().filter(returner -> block.is(Whereabouts.IN_RELEASED_OBJECT)),
          Problem.Kind.LEAK,
          "returns this memory when nothing fails. Here it neither returned nor freed it");
    }
  },

  /** The release of its object has thrown first. Whoever failed before that is innocent. */
  RELEASE_THREW {
    @Override
    Optional<Ruling> apply(LeakCase block) {
      Frame release = block.left().failedRelease();
      return Ruling.problem(
          this,
          release != null,
          () ->
              block.blame(
                  Problem.Kind.LEAK,
                  requireNonNull(release),
                  "was called later, and threw before it had freed this memory"));
    }
  },

  /**
   * A call usually frees it, and the release of its object does not make up for that. What its
   * caller has just made is the caller's to free.
   */
  NOT_FREED_BY_CALL {
    @Override
    Optional<Ruling> apply(LeakCase block) {
      return blame(
          block,
          block
              .usualFreer()
              .filter(
                  freer ->
                      block.is(Whereabouts.IN_RELEASED_OBJECT)
                          && (freer.made()
                              || block.libraryHolders().stream().noneMatch(Holder::made))),
          Problem.Kind.LEAK,
          USUALLY_FREES);
    }
  },

  /** The failed call has put it where the release of its object does not look. */
  MISSED_BY_RELEASE {
    @Override
    Optional<Ruling> apply(LeakCase block) {
      return blame(
          block,
          block.libraryHolders().stream()
              .filter(holder -> holder.made() && block.is(Whereabouts.IN_RELEASED_OBJECT))
              .findFirst(),
          Problem.Kind.LEAK,
          "left this memory in an object whose release did not free it");
    }
  },

  /** The test had no chance to fetch it from its object, and to release it itself. */
  NOT_FETCHED {
    @Override
    Optional<Ruling> apply(LeakCase block) {
      return unsure(
          block,
          block.is(Whereabouts.IN_RELEASED_OBJECT)
              && block.plain().missedRelease()
              && !block.left().passedIn(),
          MEANT_FOR_LATER);
    }
  },

  /**
   * The test has released it, and the failed call, which had it, has not dropped it: one reference
   * too many is left.
   */
  EXTRA_REFERENCE {
    @Override
    Optional<Ruling> apply(LeakCase block) {
      return blame(
          block,
          block.libraryHolders().stream()
              .reduce((inner, outer) -> outer)
              .filter(call -> block.is(Whereabouts.IN_RELEASED_OBJECT) && !block.left().optional()),
          Problem.Kind.LEAK,
          "was using this memory when it failed, and the test's release then did not free it");
    }
  },

  /** It is new and lost, but no traced call has had it. */
  NO_HOLDER {
    @Override
    Optional<Ruling> apply(LeakCase block) {
      Leftover left = block.left();
      return Ruling.problem(
          this,
          block.is(Whereabouts.UNREACHABLE)
              && left.holders().isEmpty()
              && left.recent()
              && !left.optional()
              && !left.frames().isEmpty(),
          () ->
              block.blame(
                  Problem.Kind.NO_CULPRIT,
                  Injection.asker(left.frames()),
                  "allocated this memory"));
    }
  },

  /** All who had it have passed it on, in the end to the test. */
  LOST_BY_TEST {
    @Override
    Optional<Ruling> apply(LeakCase block) {
      return unsure(
          block,
          true,
          "a block was lost after the failure, but by the test and not by the library");
    }
  };

  private static final String MEANT_FOR_LATER =
      "blocks were still allocated after the failure, but the test may have meant to free them later";
  private static final String HAD_IT_LAST =
      "had this memory last, and ended without freeing it or handing it on";
  private static final String USUALLY_FREES =
      "frees this memory before it returns when nothing fails, but not here";

  abstract Optional<Ruling> apply(LeakCase block);

  /** No doubt is left by a block that may go unfreed, or that has been freed. */
  Optional<Ruling> unsure(LeakCase block, boolean applies, String why) {
    return block.left().optional() || block.is(Whereabouts.FREED_BY_CLOSE)
        ? Ruling.harmless(this, applies)
        : Ruling.doubt(this, applies, why);
  }

  /**
   * A dependency that runs the project's code, as an operator or an executor does, need not know
   * that there is anything to free.
   */
  Optional<Ruling> blame(LeakCase block, Optional<Holder> holder, Problem.Kind kind, String why) {
    Optional<Frame> maker =
        holder.filter(Holder::made).flatMap(call -> block.left().madeInProjectFor(call.frame()));
    return Ruling.problem(
        this,
        holder.isPresent(),
        () ->
            maker.isPresent()
                ? block.blame(
                    Problem.Kind.NO_CULPRIT,
                    maker.get(),
                    "allocated this memory, within a dependency's call that then left it")
                : block.blame(kind, holder.orElseThrow().frame(), why));
  }

  static boolean hasDropped(Holder holder) {
    return holder.over() && !holder.keeps() && !holder.isTestCode();
  }
}

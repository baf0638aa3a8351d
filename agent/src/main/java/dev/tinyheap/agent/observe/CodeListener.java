package dev.tinyheap.agent.observe;

import dev.tinyheap.agent.weave.Call;
import java.util.function.BiPredicate;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Hears of any thread's doings in observed code, for as long as a test is being watched. */
public interface CodeListener {
  /** Is told how a call has ended. */
  interface CallEnd extends BiPredicate<@Nullable Object, @Nullable Throwable> {
    /**
     * Takes the result, boxed, or else what was thrown.
     *
     * @return true to have the call made again, whose end is then told too
     */
    @Override
    boolean test(@Nullable Object result, @Nullable Throwable thrown);

    /** Returns what the test is to get in place of making the call, or null to make it. */
    default @Nullable Object answer() {
      return null;
    }
  }

  /**
   * Test code is about to call other code.
   *
   * @param operands the receiver, if there is one, and then the arguments, boxed
   */
  CallEnd calling(CodeSite site, Callee callee, @Nullable Object[] operands);

  /** Test code has got hold of an object in another way than from such a call. */
  void received(CodeSite site, Object value);

  /**
   * The call of an observed method begins.
   *
   * @param method its class, name and descriptor, as given to {@link CodeObserver#observeMethods}
   * @return what is to be told of its end, with its result or the object that it has constructed;
   *     or null for nothing
   */
  default @Nullable Consumer<@Nullable Object> entering(Callee method, Call call) {
    return null;
  }
}

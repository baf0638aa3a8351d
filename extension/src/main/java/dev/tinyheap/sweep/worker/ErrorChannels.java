package dev.tinyheap.sweep.worker;

import dev.tinyheap.agent.observe.Callee;
import dev.tinyheap.agent.weave.Call;
import java.util.List;

/**
 * The methods through which Netty tells of an error without throwing it. The promise or handler is
 * often one that the test never sees, but the error has not been swallowed.
 */
final class ErrorChannels {
  /** Their names are matched by their ends, so shaded copies count too. */
  static final List<Callee> METHODS =
      List.of(
          new Callee(
              "netty.util.concurrent.DefaultPromise",
              "setFailure0",
              "(Ljava/lang/Throwable;)Z",
              false),
          new Callee(
              "netty.channel.AbstractChannelHandlerContext",
              "invokeExceptionCaught",
              "(Ljava/lang/Throwable;)V",
              false));

  private ErrorChannels() {}

  static boolean tellsOfInjection(Callee method, Call call) {
    return METHODS.contains(method)
        && call.argument(0) instanceof Throwable error
        && HarmLog.comesFromInjection(error);
  }
}

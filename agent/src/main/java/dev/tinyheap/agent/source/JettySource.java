package dev.tinyheap.agent.source;

import dev.tinyheap.agent.spi.Installation;
import dev.tinyheap.agent.spi.Source;
import dev.tinyheap.agent.watch.Loan;
import dev.tinyheap.agent.watch.PoolRouter;
import dev.tinyheap.agent.weave.Call;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.agent.weave.Interceptor;
import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.allocation.AllocationKind.Backing;
import dev.tinyheap.heap.allocation.AllocationKind.LeakRule;
import dev.tinyheap.heap.stack.FrameRules;
import java.lang.reflect.Field;
import java.lang.reflect.Modifier;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** The buffers of Jetty 12's {@code ArrayByteBufferPool}, each known by its reference counter. */
final class JettySource implements Source {
  @Override
  public List<String> awaitedPackages() {
    return List.of("jetty/io/");
  }

  @Override
  public List<Hook> hooks(Installation installation) {
    return Deferred.hooks(installation);
  }

  @Override
  public void describeFrames(FrameRules rules) {
    rules.allocator("*jetty.io.*ByteBufferPool*");
  }

  /** Apart, because verifying this code loads the classes that it names. */
  private static final class Deferred {
    private static final String JETTY = "Jetty";
    private static final String POOL = "jetty/io/ArrayByteBufferPool";
    private static final String COUNTER = "jetty/io/Retainable$ReferenceCounter";
    private static final AllocationKind DIRECT =
        new AllocationKind(Api.JETTY, Backing.STAND_IN, LeakRule.ALWAYS);
    private static final AllocationKind HEAP =
        new AllocationKind(Api.JETTY, Backing.EXTERNAL, LeakRule.ALWAYS);

    /** Before 12, the pool hands out plain {@code ByteBuffer}s, which need not come back. */
    private static final ClassValue<Boolean> COUNTS =
        new ClassValue<>() {
          @Override
          protected Boolean computeValue(Class<?> pool) {
            return Arrays.stream(pool.getMethods())
                .noneMatch(
                    method ->
                        method.getName().equals("acquire")
                            && method.getReturnType() == ByteBuffer.class);
          }
        };

    static List<Hook> hooks(Installation installation) {
      Counters counters = new Counters(installation);
      Interceptor acquire =
          new Interceptor() {
            @Override
            protected void before(Call call) {
              if (!COUNTS.get(call.self().getClass())) {
                return;
              }
              call.keep(true);
              boolean direct = call.inputs().contains(true);
              Loan loan = PoolRouter.enter(direct ? DIRECT : HEAP, call.number(0));
              if (loan != null && direct) {
                loan.countUnchecked("buffer(s) of Jetty's pool went unchecked for memory errors");
              }
            }

            @Override
            protected void after(Call call) {
              if (call.kept() != null) {
                PoolRouter.leave(call.result(), counters);
              }
            }
          };
      // The count reaches zero before the buffer is back in the pool, where another may take it.
      Interceptor release =
          new Interceptor() {
            @Override
            protected void after(Call call) {
              if (Objects.equals(call.result(), true)) {
                PoolRouter.release(call.self());
              }
            }
          };
      return List.of(
          Hook.library(JETTY, POOL).on("acquire", "(IZ)L").around(acquire),
          Hook.library(JETTY, COUNTER).on("release", "()Z").around(release));
    }

    /** Finds a buffer's counter, whose field differs by version. */
    private record Counters(Installation installation) implements PoolRouter.Unwrapper {
      @Override
      public @Nullable Object root(Object buffer) {
        for (Class<?> type = buffer.getClass(); type != null; type = type.getSuperclass()) {
          for (Field field : type.getDeclaredFields()) {
            Object value =
                Modifier.isStatic(field.getModifiers())
                    ? null
                    : installation.internals().read(field, buffer);
            if (value != null && isNamed(value.getClass(), COUNTER)) {
              return value;
            }
          }
        }
        // A buffer that is too large for the pool may have no count, and then needs no release.
        if (isNamed(buffer.getClass().getNestHost(), POOL)) {
          installation
              .transformer()
              .addProblem(
                  JETTY, "the release of a " + buffer.getClass().getName() + " cannot be seen");
        }
        return null;
      }

      private static boolean isNamed(Class<?> type, String name) {
        return type.getName().replace('.', '/').endsWith(name);
      }
    }
  }
}

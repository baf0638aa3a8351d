package dev.tinyheap.agent.source;

import dev.tinyheap.agent.spi.Installation;
import dev.tinyheap.agent.spi.Source;
import dev.tinyheap.agent.watch.PoolRouter;
import dev.tinyheap.agent.weave.Call;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.agent.weave.Interceptor;
import dev.tinyheap.agent.weave.Transformer;
import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.allocation.AllocationKind.Backing;
import dev.tinyheap.heap.allocation.AllocationKind.LeakRule;
import dev.tinyheap.heap.stack.FrameRules;
import java.lang.reflect.Method;
import java.util.ArrayList;
import java.util.List;
import java.util.NoSuchElementException;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Netty 4's direct buffers, as they are handed out, resized and finally released. */
final class NettySource implements Source {
  private static final String NETTY = "Netty";
  private static final String PACKAGE = "netty/buffer/";
  private static final AllocationKind KIND =
      new AllocationKind(Api.NETTY, Backing.STAND_IN, LeakRule.ALWAYS);

  @Override
  public List<Hook> hooks(Installation installation) {
    List<Hook> hooks = new ArrayList<>();
    Interceptor allocation = allocation(KIND, installation.transformer());
    for (String allocator : List.of("Pooled", "Unpooled", "Adaptive")) {
      hooks.add(
          Hook.library(NETTY, PACKAGE + allocator + "ByteBufAllocator")
              .on("newDirectBuffer", "(II)L")
              .around(allocation));
    }
    Interceptor resize = new Resize(new Buffers(installation.transformer()));
    Interceptor release =
        new Interceptor() {
          @Override
          protected void before(Call call) {
            PoolRouter.release(call.self());
          }
        };
    // Which of these declare the two methods differs by version; root() checks the outcome.
    for (String buffer :
        List.of(
            "PooledByteBuf",
            "AdaptivePoolingAllocator$AdaptiveByteBuf",
            "UnpooledDirectByteBuf",
            "UnpooledUnsafeDirectByteBuf",
            "UnpooledUnsafeNoCleanerDirectByteBuf")) {
      hooks.add(
          Hook.library(NETTY, PACKAGE + buffer).on("capacity", "(I)L").around(resize).optional());
      hooks.add(
          Hook.library(NETTY, PACKAGE + buffer).on("deallocate", "()V").around(release).optional());
    }
    return hooks;
  }

  @Override
  public void describeFrames(FrameRules rules) {
    rules.allocator("*netty.buffer.*", "*netty.util.*");
  }

  /** Brackets a method whose first argument is the size of the buffer that it returns. */
  static Interceptor allocation(AllocationKind kind, Transformer transformer) {
    Buffers buffers = new Buffers(transformer);
    return new Interceptor() {
      @Override
      protected void before(Call call) {
        PoolRouter.enter(kind, call.number(0));
      }

      @Override
      protected void after(Call call) {
        PoolRouter.leave(call.result(), buffers);
      }
    };
  }

  private static final class Resize extends Interceptor {
    private final Buffers buffers;

    Resize(Buffers buffers) {
      this.buffers = buffers;
    }

    @Override
    protected void before(Call call) {
      PoolRouter.enterResize(call.self(), call.number(0), buffers.maxCapacity(call.self()));
    }

    @Override
    protected void after(Call call) {
      PoolRouter.leave(null, buffers);
    }
  }

  /** A buffer class's methods, and whether its resizing and release are hooked. */
  private record Shape(Method unwrap, Method maxCapacity, boolean hooked) {}

  /** Looks into buffers, whose classes we cannot name. */
  private static final class Buffers extends ClassValue<Optional<Shape>>
      implements PoolRouter.Unwrapper {
    private final Transformer transformer;

    Buffers(Transformer transformer) {
      this.transformer = transformer;
    }

    /** Takes the methods from the top of the hierarchy, where their class is public. */
    @Override
    protected Optional<Shape> computeValue(Class<?> type) {
      Class<?> top = type;
      while (top.getSuperclass() != null && top.getSuperclass() != Object.class) {
        top = top.getSuperclass();
      }
      try {
        return Optional.of(
            new Shape(
                top.getMethod("unwrap"),
                top.getMethod("maxCapacity"),
                transformer.hasWoven(type, "deallocate")
                    && transformer.hasWoven(type, "capacity")));
      } catch (NoSuchMethodException absent) {
        return Optional.empty();
      }
    }

    /**
     * Returns the buffer inside any wrappers, or null, with a problem noted, if it is not hooked.
     */
    @Override
    public @Nullable Object root(Object buffer) {
      Object inner = buffer;
      try {
        while (inner != null) {
          Shape shape = get(inner.getClass()).orElse(null);
          if (shape != null && shape.hooked) {
            return inner;
          }
          inner = shape == null ? null : shape.unwrap.invoke(inner);
        }
        problem("the release of a " + buffer.getClass().getName() + " cannot be seen");
      } catch (ReflectiveOperationException e) {
        problem("a " + buffer.getClass().getName() + " cannot be unwrapped (" + e + ")");
      }
      return null;
    }

    int maxCapacity(Object buffer) {
      try {
        return (int) get(buffer.getClass()).orElseThrow().maxCapacity.invoke(buffer);
      } catch (ReflectiveOperationException | NoSuchElementException e) {
        problem("a " + buffer.getClass().getName() + " has no usable maxCapacity (" + e + ")");
        return Integer.MAX_VALUE;
      }
    }

    private void problem(String what) {
      transformer.addProblem(NETTY, what);
    }
  }
}

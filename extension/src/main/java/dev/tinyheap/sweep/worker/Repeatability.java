package dev.tinyheap.sweep.worker;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.agent.code.ReactiveStreams;
import dev.tinyheap.agent.observe.Reachability;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.Reader;
import java.io.Writer;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Tells whether it is fair to make a failed call again. */
final class Repeatability {
  private Repeatability() {}

  /**
   * An object that was passed in may have been used up, and so may part of a stream. This must be
   * asked as the call fails, since closing clears the fields that lead to one.
   */
  static boolean allows(TestCall call) {
    Object receiver = call.receiver();
    return !call.isOfJdk()
        && !call.isClose()
        && !call.callee.isConstructor()
        && call.arguments().stream().allMatch(Repeatability::isValue)
        && (receiver == null
            || !Agent.observer()
                .searchFor(List.of())
                .finds(List.of(receiver), Repeatability::isStream));
  }

  static boolean isValue(@Nullable Object argument) {
    return argument == null
        || argument instanceof Long
        || argument instanceof Enum
        || !Reachability.mayHoldMemory(argument);
  }

  private static final ClassValue<Boolean> STREAMS =
      new ClassValue<>() {
        @Override
        protected Boolean computeValue(Class<?> type) {
          return type.getName().endsWith("Channel")
              || ReactiveStreams.isSubscription(type)
              || Stream.of(
                      InputStream.class,
                      OutputStream.class,
                      Reader.class,
                      Writer.class,
                      java.nio.channels.Channel.class)
                  .anyMatch(stream -> stream.isAssignableFrom(type));
        }
      };

  private static boolean isStream(Object object) {
    return STREAMS.get(object.getClass());
  }
}

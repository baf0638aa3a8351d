package dev.tinyheap.agent.code;

import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Knows the interfaces of Reactive Streams by name, since the class path need not have them. */
public final class ReactiveStreams {
  private static final Set<String> SUBSCRIPTIONS =
      Set.of("java.util.concurrent.Flow$Subscription", "org.reactivestreams.Subscription");

  /** Their internal names. */
  public static final Set<String> SUBSCRIBERS =
      Set.of("java/util/concurrent/Flow$Subscriber", "org/reactivestreams/Subscriber");

  private ReactiveStreams() {}

  public static boolean isSubscription(@Nullable Class<?> type) {
    return type != null
        && (SUBSCRIPTIONS.contains(type.getName())
            || isSubscription(type.getSuperclass())
            || Stream.of(type.getInterfaces()).anyMatch(ReactiveStreams::isSubscription));
  }
}

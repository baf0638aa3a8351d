package dev.tinyheap.adapter.jupiter;

import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.core.finding.Throwables;
import dev.tinyheap.core.test.Settings;
import dev.tinyheap.core.test.TestReporter;
import dev.tinyheap.core.test.WatchedTest;
import dev.tinyheap.junit.Scope;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.Spliterator;
import java.util.Spliterators;
import java.util.function.Consumer;
import java.util.stream.Stream;
import java.util.stream.StreamSupport;
import org.junit.jupiter.api.extension.ExtensionContext;

/** A factory's tests share its heap, but each has its own failures and its own verdict. */
final class DynamicTests {
  private DynamicTests() {}

  /** Runs a factory. A stream or an iterator does its work later, so that is watched as well. */
  @SuppressWarnings("unchecked") // JUnit takes a stream whatever type the factory declares.
  static <T> T produce(WatchedTest watched, WatchScope.Code<T> factory) throws Throwable {
    T produced = watched.fixture(factory);
    if (produced instanceof Stream<?> stream) {
      return (T) watched(watched, stream.iterator()).onClose(stream::close);
    }
    return produced instanceof Iterator<?> iterator ? (T) watched(watched, iterator) : produced;
  }

  private static Stream<Object> watched(WatchedTest watched, Iterator<?> nodes) {
    return StreamSupport.stream(
        new Spliterators.AbstractSpliterator<Object>(Long.MAX_VALUE, Spliterator.ORDERED) {
          @Override
          public boolean tryAdvance(Consumer<? super Object> action) {
            List<Object> next = new ArrayList<>(1);
            try {
              watched.fixture(() -> nodes.hasNext() && next.add(nodes.next()));
            } catch (Throwable e) {
              throw Throwables.rethrow(e);
            }
            next.forEach(action);
            return !next.isEmpty();
          }
        },
        false);
  }

  static void run(WatchScope.Code<?> test, ExtensionContext context) throws Throwable {
    ExtensionContext factory = context;
    while (factory.getTestMethod().isEmpty()) {
      factory = factory.getParent().orElseThrow();
    }
    ContextLookup.Stored stored = ContextLookup.of(factory);
    if (stored == null) {
      test.run();
      return;
    }
    Settings settings = stored.watched.settings;
    WatchedTest watched =
        stored.watched.share(
            settings,
            ContextLookup.nameOf(context, settings.advice()),
            settings.annotation().scope() == Scope.TEST);
    Throwable own = null;
    try {
      watched.body(null, test);
      TestReporter.warnIfNothingFailed(watched, context::publishReportEntry);
    } catch (Throwable thrown) {
      own = thrown;
    }
    watched.count();
    Throwable failure =
        WatchedTest.combine(
            own,
            watched.finish(own, new TestReporter(context::publishReportEntry, settings, false)));
    if (failure != null) {
      throw failure;
    }
  }
}

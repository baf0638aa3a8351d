package dev.tinyheap.agent;

import dev.tinyheap.agent.spi.Installation;
import dev.tinyheap.agent.spi.SelfTest;
import dev.tinyheap.agent.spi.Source;
import dev.tinyheap.agent.watch.ThreadRegistry;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.agent.weave.Signal;
import dev.tinyheap.agent.weave.Weaver;
import java.util.List;

/** No memory comes from here, but it is hooked and tested like a source: the start of a thread. */
final class ThreadHooks implements Source {
  private final Signal starting =
      new Signal() {
        @Override
        public void receive(Object thread, long first, long second, long third) {
          ThreadRegistry.starting((Thread) thread);
        }
      };

  @Override
  public List<Hook> hooks(Installation installation) {
    Hook platform = Hook.jdk("java/lang/Thread").on("start", "(").with(Start::new);
    return Runtime.version().feature() < 21
        ? List.of(platform)
        : List.of(platform, Hook.jdk("java/lang/VirtualThread").on("start", "(L").with(Start::new));
  }

  @Override
  public void selfTest(SelfTest test) {
    Thread thread = new Thread("tinyheap-self-test");
    thread.start();
    test.expect("Thread.start", ThreadRegistry.of(thread) == test.scope());
  }

  private final class Start extends Weaver {
    @Override
    protected void onEntry() {
      send(starting, 0, 0);
    }
  }
}

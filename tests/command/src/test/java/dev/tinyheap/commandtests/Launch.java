package dev.tinyheap.commandtests;

import org.junit.platform.engine.discovery.DiscoverySelectors;
import org.junit.platform.launcher.core.LauncherDiscoveryRequestBuilder;
import org.junit.platform.launcher.core.LauncherFactory;
import org.junit.platform.launcher.listeners.SummaryGeneratingListener;

/** The smallest of builds: it runs one class of Jupiter's tests. */
public final class Launch {
  private Launch() {}

  public static void main(String[] args) {
    SummaryGeneratingListener listener = new SummaryGeneratingListener();
    LauncherFactory.create()
        .execute(
            LauncherDiscoveryRequestBuilder.request()
                .selectors(DiscoverySelectors.selectClass(args[0]))
                .configurationParameter(
                    "junit.jupiter.testmethod.order.default",
                    "org.junit.jupiter.api.MethodOrderer$MethodName")
                .build(),
            listener);
    listener.getSummary().getFailures().forEach(each -> System.out.println(each.getException()));
    System.out.println(listener.getSummary().getTestsSucceededCount() + " passed");
    System.exit(listener.getSummary().getTotalFailureCount() == 0 ? 0 : 7);
  }
}

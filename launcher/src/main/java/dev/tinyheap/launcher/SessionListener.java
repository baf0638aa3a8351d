package dev.tinyheap.launcher;

import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.junit.platform.launcher.LauncherDiscoveryListener;
import org.junit.platform.launcher.LauncherDiscoveryRequest;
import org.junit.platform.launcher.LauncherSession;
import org.junit.platform.launcher.LauncherSessionListener;

/** Follows the launcher's sessions, so that a run is summed up once, however often it executes. */
public final class SessionListener implements LauncherSessionListener {
  private final Map<LauncherSession, Session> sessions = new ConcurrentHashMap<>();

  @Override
  public void launcherSessionOpened(LauncherSession opened) {
    if (NestedLauncher.IN_WORKER) {
      return;
    }
    Session session = Session.open();
    sessions.put(opened, session);
    opened.getLauncher().registerTestExecutionListeners(session.listener());
    // Unlike a listener of the execution, this cannot be deactivated, and can stop the run.
    opened
        .getLauncher()
        .registerLauncherDiscoveryListeners(
            new LauncherDiscoveryListener() {
              @Override
              public void launcherDiscoveryStarted(LauncherDiscoveryRequest request) {
                SetupWarnings.warnOfMissingEngines(request);
                SuiteListener.watchIfWanted(request.getConfigurationParameters());
              }
            });
  }

  @Override
  public void launcherSessionClosed(LauncherSession closed) {
    Session session = sessions.remove(closed);
    if (session != null) {
      session.close();
    }
  }
}

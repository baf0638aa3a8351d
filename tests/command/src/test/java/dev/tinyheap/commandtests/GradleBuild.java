package dev.tinyheap.commandtests;

import java.io.File;
import java.lang.reflect.Field;
import java.util.List;
import org.gradle.api.Project;
import org.gradle.api.internal.project.ProjectInternal;
import org.gradle.api.logging.LogLevel;
import org.gradle.api.tasks.testing.Test;
import org.gradle.internal.logging.LoggingManagerInternal;
import org.gradle.process.internal.worker.WorkerProcessFactory;
import org.gradle.testfixtures.ProjectBuilder;

/** Runs Gradle's real test task, with a new worker for each class, where a build script would. */
final class GradleBuild {
  private GradleBuild() {}

  /** Takes Gradle's user home, the tests' class path, the agent or "", and the frameworks. */
  public static void main(String[] args) throws ReflectiveOperationException {
    int status = 0;
    Project project =
        ProjectBuilder.builder()
            .withProjectDir(new File("").getAbsoluteFile())
            .withGradleUserHomeDir(new File(args[0]))
            .build();
    setLogLevel(project);
    project.getPluginManager().apply("java");
    for (String framework : List.of(args).subList(3, args.length)) {
      Test test = project.getTasks().create(framework, Test.class);
      test.setTestClassesDirs(project.files("build/classes/java/test"));
      test.setClasspath(project.files((Object[]) args[1].split(File.pathSeparator, -1)));
      test.setForkEvery(1);
      test.setExecutable(System.getProperty("worker.java"));
      test.jvmArgs("-XX:TieredStopAtLevel=1");
      test.getTestLogging().setShowStandardStreams(true);
      test.getReports().getHtml().getRequired().set(false);
      switch (framework) {
        case "jupiter" -> test.useJUnitPlatform();
        case "testng" -> test.useTestNG();
        default -> test.useJUnit();
      }
      if (!args[2].isEmpty()) {
        // The manual's snippet.
        test.jvmArgs("-javaagent:" + args[2]);
        test.systemProperties(project.getProviders().systemPropertiesPrefixedBy("tinyheap.").get());
      }
      try {
        test.executeTests();
      } catch (RuntimeException failed) {
        failed.printStackTrace();
        status = 1;
      }
    }
    System.exit(status);
  }

  /** Gradle's launcher would have done this, and no worker starts without it. */
  private static void setLogLevel(Project project) throws ReflectiveOperationException {
    Object workers = ((ProjectInternal) project).getServices().get(WorkerProcessFactory.class);
    Field logging = workers.getClass().getDeclaredField("loggingManager");
    logging.setAccessible(true);
    ((LoggingManagerInternal) logging.get(workers)).setLevelInternal(LogLevel.LIFECYCLE);
  }
}

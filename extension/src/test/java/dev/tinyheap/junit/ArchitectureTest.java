package dev.tinyheap.junit;

import static com.tngtech.archunit.base.DescribedPredicate.not;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.belongToAnyOf;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.resideInAPackage;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import dev.tinyheap.agent.Agent;
import dev.tinyheap.agent.ChildProcesses;
import dev.tinyheap.agent.NativeLibraries;
import dev.tinyheap.agent.code.ClassOutline;
import dev.tinyheap.agent.code.CodeRoles;
import dev.tinyheap.agent.code.ReactiveStreams;
import dev.tinyheap.agent.files.FileGuard;
import dev.tinyheap.agent.files.FileOverlay;
import dev.tinyheap.agent.files.Folders;
import dev.tinyheap.agent.observe.Callee;
import dev.tinyheap.agent.observe.CodeListener;
import dev.tinyheap.agent.observe.CodeObserver;
import dev.tinyheap.agent.observe.CodeSite;
import dev.tinyheap.agent.observe.Reachability;
import dev.tinyheap.agent.probe.ErrorKind;
import dev.tinyheap.agent.probe.Probe;
import dev.tinyheap.agent.probe.ProbeListener;
import dev.tinyheap.agent.probe.Probes;
import dev.tinyheap.agent.watch.WatchRules;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.agent.weave.Call;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.agent.weave.Interceptor;
import dev.tinyheap.agent.weave.Transformer;
import dev.tinyheap.heap.Heap;
import dev.tinyheap.heap.engine.InspectableHeap;
import dev.tinyheap.heap.engine.Timeline;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** Holds the shape that docs/architecture.md describes. */
class ArchitectureTest {
  private static final String ROOT = "dev.tinyheap.";
  private static final Set<String> PUBLIC = Set.of("heap", "junit");

  /**
   * The internal packages. Each may use those before it, and no later one: so there is no cycle.
   */
  private static final List<String> ORDER =
      List.of(
          "heap.text",
          "heap.config",
          "heap.memory",
          "heap.layout",
          "heap.stack",
          "heap.allocation",
          "heap.fault",
          "heap.check",
          "heap.trace",
          "heap.engine",
          "heap.replay",
          "agent.util",
          "agent.weave",
          "agent.code",
          "agent.watch",
          "agent.spi",
          "agent.files",
          "agent.netty",
          "agent.malloc",
          "agent.natives",
          "agent.source",
          "agent.observe",
          "agent.probe",
          "agent",
          "core.blame",
          "core.finding",
          "core.source",
          "core.report",
          "core.config",
          "core.forks",
          "core.baseline",
          "core.test",
          "sweep.single",
          "sweep.path",
          "sweep.facts",
          "sweep.verdict",
          "sweep.plan",
          "sweep.holders",
          "sweep.worker",
          "sweep.process",
          "sweep",
          "adapter.common",
          "adapter.jupiter",
          "adapter.junit4",
          "adapter.testng",
          "adapter");

  private static final JavaClasses PRODUCT =
      new ClassFileImporter()
          .withImportOption(location -> !location.contains("/shaded/"))
          .importUrls(List.of(homeOf(Heap.class), homeOf(TinyHeap.class)));

  private static java.net.URL homeOf(Class<?> type) {
    return type.getProtectionDomain().getCodeSource().getLocation();
  }

  private static String packageOf(JavaClass type) {
    return type.getBaseComponentType().getPackageName().replace(ROOT, "");
  }

  private static Stream<JavaClass> classes() {
    return PRODUCT.stream().filter(type -> type.getName().startsWith(ROOT));
  }

  private static Set<String> usedBy(String user) {
    return classes()
        .filter(type -> packageOf(type).equals(user))
        .flatMap(type -> type.getDirectDependenciesFromSelf().stream())
        .map(dependency -> packageOf(dependency.getTargetClass()))
        .filter(ORDER::contains)
        .collect(Collectors.toSet());
  }

  @Test
  void dependenciesPointOneWay() {
    assertThat(
            classes()
                .map(ArchitectureTest::packageOf)
                .filter(name -> !PUBLIC.contains(name))
                .distinct())
        .isSubsetOf(ORDER);
    for (int i = 0; i < ORDER.size(); i++) {
      assertThat(usedBy(ORDER.get(i))).as(ORDER.get(i)).isSubsetOf(ORDER.subList(0, i + 1));
    }
  }

  @Test
  void theAllocatorAndTheWeaverCanBeReadAlone() {
    assertThat(usedBy("heap.layout")).containsOnly("heap.layout", "heap.config");
    assertThat(usedBy("agent.watch")).doesNotContain("agent.weave");
    assertThat(usedBy("agent.weave")).containsOnly("agent.weave", "heap.memory", "heap.stack");
  }

  @Test
  void theHeapNamesNeitherTheAgentNorJUnitEvenInAString() throws IOException {
    for (JavaClass type : PRODUCT.that(resideInAPackage(ROOT + "heap.."))) {
      try (InputStream in = type.getSource().orElseThrow().getUri().toURL().openStream()) {
        assertThat(new String(in.readAllBytes(), StandardCharsets.ISO_8859_1))
            .as(type.getName())
            .doesNotContainPattern(
                "tinyheap[./](agent|junit|core|sweep|adapter|launcher)|org[./]junit|TinyHeapBridge");
      }
    }
  }

  @Test
  void theExtensionSeesOnlyTheAgentsFace() {
    noClasses()
        .that()
        .resideInAnyPackage(ROOT + "junit", ROOT + "core..", ROOT + "sweep..", ROOT + "adapter..")
        .should()
        .dependOnClassesThat(
            resideInAPackage(ROOT + "agent..")
                .or(resideInAPackage(ROOT + "heap.engine"))
                .or(resideInAPackage(ROOT + "heap.layout"))
                .and(
                    not(
                        belongToAnyOf(
                            Agent.class,
                            ChildProcesses.class,
                            NativeLibraries.class,
                            CodeRoles.class,
                            ClassOutline.class,
                            ReactiveStreams.class,
                            Probes.class,
                            Probe.class,
                            ProbeListener.class,
                            ErrorKind.class,
                            FileGuard.class,
                            FileOverlay.class,
                            Folders.class,
                            WatchScope.class,
                            Call.class,
                            Hook.class,
                            Interceptor.class,
                            Transformer.class,
                            WatchRules.class,
                            CodeObserver.class,
                            CodeListener.class,
                            CodeSite.class,
                            Callee.class,
                            Reachability.class,
                            InspectableHeap.class,
                            Timeline.class))))
        .check(PRODUCT);
  }

  @Test
  void onlyTheAdaptersKnowATestFramework() {
    noClasses()
        .that()
        .resideOutsideOfPackages(
            ROOT + "junit",
            ROOT + "adapter.jupiter",
            ROOT + "adapter.junit4",
            ROOT + "adapter.testng",
            ROOT + "adapter")
        .should()
        .dependOnClassesThat()
        .resideInAnyPackage("org.junit..", "junit..", "org.opentest4j..", "org.testng..")
        .check(PRODUCT);
  }

  @Test
  void theSweepsPlanAndVerdictKnowOnlyFacts() {
    noClasses()
        .that()
        .resideInAnyPackage(ROOT + "sweep.plan", ROOT + "sweep.verdict")
        .should()
        .dependOnClassesThat(
            resideInAPackage(ROOT + "agent.watch")
                .or(belongToAnyOf(Thread.class, Process.class, Agent.class)))
        .check(PRODUCT);
    assertThat(usedBy("sweep.worker")).doesNotContain("sweep.verdict", "sweep.plan");
  }

  @Test
  void noTwoClassesShareAName() {
    assertThat(
            classes()
                .filter(type -> type.isTopLevelClass() && !type.getName().endsWith("-info"))
                .map(JavaClass::getSimpleName))
        .doesNotHaveDuplicates();
  }

  @Test
  void packagesStaySmall() {
    assertThat(
            classes()
                .filter(type -> type.isTopLevelClass() && !type.getName().endsWith("-info"))
                .collect(Collectors.groupingBy(ArchitectureTest::packageOf, Collectors.counting())))
        .allSatisfy((name, files) -> assertThat(files).as(name).isLessThanOrEqualTo(16));
  }
}

package dev.tinyheap.command;

import dev.tinyheap.core.report.ReportFolder;
import java.lang.instrument.Instrumentation;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Gets along with a project's own TinyHeap on the module path, whose packages hide this jar's. */
public final class ModulePath {
  private ModulePath() {}

  /** Lets this jar call that copy. Returns why it cannot be used, if it cannot. */
  public static @Nullable String open(Instrumentation instrumentation) {
    for (String name : List.of("dev.tinyheap.agent", "dev.tinyheap.junit")) {
      Optional<Module> found = ModuleLayer.boot().findModule(name);
      if (found.isPresent()) {
        Module module = found.get();
        String version = module.getDescriptor().rawVersion().orElse("unknown");
        if (!version.equals(ReportFolder.VERSION)) {
          return "TinyHeap "
              + version
              + " is on their module path. Raise that dependency to "
              + ReportFolder.VERSION
              + ".";
        }
        Map<String, Set<Module>> all = new HashMap<>();
        for (String each : module.getPackages()) {
          all.put(each, Set.of(ModulePath.class.getModule()));
        }
        instrumentation.redefineModule(
            module, Set.of(ModulePath.class.getModule()), all, all, Set.of(), Map.of());
      }
    }
    return null;
  }
}

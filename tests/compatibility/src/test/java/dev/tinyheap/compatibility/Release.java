package dev.tinyheap.compatibility;

import java.io.File;
import java.util.List;
import java.util.stream.Stream;

/** An earlier release, which {@code ./run} has built. */
record Release(String version) {
  static final Release LATEST = new Release("0.3.0");

  File jar(String module) {
    return new File(
            "target/%s/%s/target/tinyheap-%s-%s.jar".formatted(version, module, module, version))
        .getAbsoluteFile();
  }

  List<File> jars() {
    return Stream.of("agent", "suite", "extension").map(this::jar).toList();
  }
}

package dev.tinyheap.command;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class BuildProcessTest {
  @Test
  void onWindowsABatchFileIsFoundBesideTheShellScriptOfItsName(@TempDir Path folder)
      throws IOException {
    Path bin = Files.createDirectory(folder.resolve("bin"));
    for (String name : List.of("bin/mvn", "bin/mvn.cmd", "gradlew", "gradlew.bat")) {
      Files.createFile(folder.resolve(name));
    }
    String path = folder + File.pathSeparator + bin;
    String endings = ".EXE;.BAT;.CMD";

    assertThat(BuildProcess.findOnWindows("mvn", path, endings))
        .isEqualTo(bin.resolve("mvn.cmd").toString());
    assertThat(BuildProcess.findOnWindows(folder.resolve("gradlew").toString(), "", endings))
        .endsWith("gradlew.bat");
    assertThat(BuildProcess.findOnWindows("mvn.cmd", path, endings)).isEqualTo("mvn.cmd");
  }
}

package dev.tinyheap.sweep.process;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tinyheap.agent.code.CodeRoles;
import dev.tinyheap.sweep.facts.Ending;
import dev.tinyheap.sweep.path.Frame;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class CrashLogTest {
  @TempDir Path folder;

  private Ending read(int status, String log) throws IOException {
    if (log != null) {
      Files.writeString(CrashLog.fileIn(folder), log, StandardCharsets.ISO_8859_1);
    }
    return CrashLog.of(folder, status, "", new CodeRoles(List.of(), List.of()));
  }

  private static String crashIn(String frames) {
    return "#  SIGSEGV (0xb) at pc=0x00007f3c, pid=7, tid=8\n"
        + "Command Line: -Dname=ÿ\n"
        + "Native frames: (J=compiled Java code, j=interpreted, Vv=VM code, C=native code)\n"
        + frames
        + "\nsiginfo: si_signo: 11\nj  lib.Later.unrelated()V+1\n";
  }

  @Test
  void theLibrarysFramesAreReadWhetherCompiledOrNot() throws IOException {
    Ending ending =
        read(
            134,
            crashIn(
                """
        V  [libjvm.so+0xe9a1b4]
        j  sun.misc.Unsafe.getLong(J)J+4 jdk.unsupported@17
        J 812% c2 lib.Table.read(J)J (12 bytes) @ 0x00007f3c [0x00007f3c+0x34]
        j  lib.Table$Row.open()V+9
        j  org.junit.platform.commons.util.ReflectionUtils.invokeMethod()V+1
        """));

    assertThat(ending.kind()).isEqualTo(Ending.Kind.DIED);
    assertThat(ending.detail().heading()).isEqualTo("The JVM died of SIGSEGV:");
    assertThat(ending.library())
        .containsExactly(
            new Frame("lib.Table", "read", "(J)J", null, -1),
            new Frame("lib.Table$Row", "open", "()V", null, -1));
  }

  @Test
  void aDeathInOurOwnCodeIsNotTheLibrarys() throws IOException {
    assertThat(
            read(
                    134,
                    crashIn(
                        "j  dev.tinyheap.heap.engine.Engine.free(J)V+1\nj  lib.Table.close()V+1"))
                .kind())
        .isEqualTo(Ending.Kind.LOST);
  }

  @Test
  void norIsAMachineWithoutMemory() throws IOException {
    assertThat(read(1, "# There is insufficient memory for the Java Runtime Environment\n").kind())
        .isEqualTo(Ending.Kind.LOST);
  }

  @ParameterizedTest
  @CsvSource({"134, DIED", "139, DIED", "137, LOST", "143, LOST", "0, EXITED", "3, EXITED"})
  void withoutALogTheStatusTells(int status, Ending.Kind kind) throws IOException {
    assertThat(read(status, null).kind()).isEqualTo(kind);
  }
}

package dev.tinyheap.natives.inside;

import static dev.tinyheap.natives.inside.Child.ALL;
import static dev.tinyheap.natives.inside.Shapes.call;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tinyheap.heap.memory.UnsafeMemory;
import dev.tinyheap.junit.External;
import dev.tinyheap.junit.TinyHeap;
import java.util.stream.Stream;
import org.junit.jupiter.api.DynamicTest;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestFactory;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Small libraries of our own, built in several ways. */
class OwnLibrariesTest {
  @TestFactory
  Stream<DynamicTest> leaks() throws Exception {
    Child child =
        Child.run(LeakCases.class, Libraries.shapes(), "-Dtinyheap.nativeLibraries=libshapes*");
    assertThat(child.output())
        .contains("1 allocation on native libraries' own threads not checked");
    return child.verdicts(LeakCases.class);
  }

  @TestFactory
  Stream<DynamicTest> errors() throws Exception {
    Child child = Child.run(ErrorCases.class, Libraries.shapes(), ALL, "-Xcheck:jni");
    assertThat(child.output())
        .contains("1 native allocation not made to fail, being in a JNI critical region")
        .doesNotContain(
            "WARNING in native method",
            "Calling other JNI functions",
            "at dev.tinyheap.agent.natives");
    return child.verdicts(ErrorCases.class);
  }

  /** Its tables are read-only, it has no PLT, and no _init to tell us of it. */
  @Test
  void aHardenedLibrary() throws Exception {
    String library = Libraries.shapes("-lstdc++", "-fno-plt", "-Wl,-z,now,-z,relro,-init,none");
    Child.run(ErrorCases.class, library, ALL).assertVerdicts(ErrorCases.class);
  }

  @TinyHeap(external = External.FAIL, failAfter = 0)
  static class StrippedCases {
    @Test
    void newIsNeverFailed() {
      call("delete_table", call("new_table"));
    }

    @Test
    void mallocIs() {
      assertThat(call("make", 8)).isZero();
    }
  }

  @Test
  void aStrippedLibraryWithItsOwnNew() throws Exception {
    String library = Libraries.shapes("-l:libstdc++.a", "-Wl,--exclude-libs,ALL", "-s");
    assertThat(
            Child.run(StrippedCases.class, library, ALL)
                .assertVerdicts(StrippedCases.class)
                .output())
        .contains("malloc cannot be told from its new");
  }

  /** Each line leaks blocks of a size of its own, so one that is given the wrong stack shows. */
  @TinyHeap
  static class HotCases {
    private static void make(int bytes) {
      call("make", bytes);
    }

    @Test
    @Fails(
        "TinyHeap: 180,000 bytes leaked in 90,000 blocks.*90,000 bytes in 30,000 blocks.*60,000 bytes in 30,000 blocks.*30,000 bytes in 30,000 blocks")
    void threeLinesInTurn() {
      for (int i = 0; i < 90_000; i++) {
        switch (i / 50 % 3) {
          case 0 -> make(1);
          case 1 -> make(2);
          default -> make(3);
        }
      }
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"-Xint", "-XX:TieredStopAtLevel=4"})
  void aStackThatRepeatsIsStillExact(String compilers) throws Exception {
    Child.run(HotCases.class, Libraries.shapes(), ALL, compilers).assertVerdicts(HotCases.class);
  }

  @TinyHeap
  static class UnloadingCases {
    private static long fromPlugin() {
      long path = UnsafeMemory.UNSAFE.allocateMemory(4096);
      byte[] name = (System.getProperty("java.library.path") + "/libplugin.so\0").getBytes(UTF_8);
      for (int i = 0; i < name.length; i++) {
        UnsafeMemory.UNSAFE.putByte(path + i, name[i]);
      }
      long block = call("load_use_and_unload", path);
      UnsafeMemory.UNSAFE.freeMemory(path);
      return block;
    }

    @Test
    void first() {
      call("release", fromPlugin());
    }

    @Test
    @Fails("at libplugin.helper_allocate")
    void second() {
      fromPlugin();
    }
  }

  @Test
  void aLibraryThatComesAndGoes() throws Exception {
    Child.run(UnloadingCases.class, Libraries.shapes(), ALL).assertVerdicts(UnloadingCases.class);
  }

  @ParameterizedTest
  @ValueSource(strings = {"-Dtinyheap.nativeLibraries=", ALL})
  void cMayFreeABlockFromUnsafe(String parameter) throws Exception {
    Child.run(UnsafeCases.class, Libraries.shapes(), parameter).assertVerdicts(UnsafeCases.class);
  }

  static class EarlyCases {
    static {
      call("keep_in_cache");
    }

    @Test
    @TinyHeap
    void freesABlockFromUnsafe() {
      call("release", UnsafeMemory.UNSAFE.allocateMemory(8));
    }

    @Test
    @TinyHeap
    void addsToItsCache() {
      call("keep_in_cache");
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"-Dtinyheap.nativeLibraries=", ALL})
  void aLibraryFromBeforeTheFirstWatchedTest(String parameter) throws Exception {
    Child.run(EarlyCases.class, Libraries.shapes(), parameter).assertVerdicts(EarlyCases.class);
  }

  static class LateCases {
    @Test
    void anUnwatchedTestFreesTwice() {
      long block = call("make", 8);
      call("release", block);
      call("release", block);
    }

    @Test
    @TinyHeap
    @Fails("9 bytes leaked")
    void leaks() {
      call("make", 9);
    }
  }

  @Test
  void whatHappensBeforeTheWatchIsTold() throws Exception {
    assertThat(
            Child.run(LateCases.class, Libraries.shapes(), ALL, "-Dpreload=shapes")
                .assertVerdicts(LateCases.class)
                .output())
        .contains(
            "outside of any watched test: double free", "may be taken for leaks: libshapes.so");
  }

  @TinyHeap
  static class LoadingCases {
    @Test
    void first() {
      call("release", call("make", 8));
    }

    @Test
    void second() {
      System.loadLibrary("arena");
      System.loadLibrary("pool");
    }
  }

  @Test
  void theSummaryNamesWhatWentUnwatched() throws Exception {
    assertThat(
            Child.run(LoadingCases.class, Libraries.shapes())
                .assertVerdicts(LoadingCases.class)
                .output())
        .containsOnlyOnce("went unwatched")
        .contains(
            "of which 0 allocated",
            "3 native library files went unwatched: libarena.so, libpool.so, libshapes.so. To look inside: "
                + ALL);
  }

  @Test
  void theSummaryNamesWhatCannotBeSeenInto() throws Exception {
    assertThat(
            Child.run(LoadingCases.class, Libraries.shapes(), ALL + "shapes*,libarena.so,libpool*")
                .assertVerdicts(LoadingCases.class)
                .output())
        .contains(
            "of which 1 allocated",
            "neither malloc nor new of the system's: libarena.so\n",
            "an allocator of their own: libpool.so\n")
        .doesNotContain("libshapes", "unwatched");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "-Dos.arch=riscv64|needs Linux on x86-64 or aarch64, and this is Linux on riscv64",
        "-Dos.arch=aarch64|built without its native code for aarch64",
        "-Djava.io.tmpdir=/dev/null|could not be loaded from java.io.tmpdir",
        "-Dtinyheap.nativeLibraries=/lib/libshapes.so|patterns of file names with no folder"
      })
  void askingInVainIsAnError(String flag, String message) throws Exception {
    assertThat(Child.run(LoadingCases.class, Libraries.shapes(), ALL, flag).failures().values())
        .isNotEmpty()
        .allSatisfy(failure -> assertThat(failure).contains(message));
  }

  @Test
  void withNoNativeCodeTestsRunAndLibrariesAreNamed() throws Exception {
    assertThat(
            Child.run(LoadingCases.class, Libraries.shapes(), "-Dos.arch=aarch64")
                .assertVerdicts(LoadingCases.class)
                .output())
        .contains("went unwatched: libarena.so, libpool.so, libshapes.so.");
  }
}

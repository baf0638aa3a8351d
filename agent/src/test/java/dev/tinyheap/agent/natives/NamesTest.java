package dev.tinyheap.agent.natives;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class NamesTest {
  @ParameterizedTest
  @CsvSource({
    "parse_header,parse_header",
    "parse_header.constprop.0,parse_header",
    "_Znwm,operator new",
    "_ZnamRKSt9nothrow_t,operator new",
    "_ZL6helperi,helper",
    "_ZN5store5Table4openERKSs.cold,store::Table::open",
    "_ZNK5store5Table4nameB5cxx11Ev,store::Table::name",
    "_ZN5store5TableC2Ei,store::Table::Table",
    "_ZN5store5TableD0Ev,store::Table::~Table",
    "_ZN12_GLOBAL__N_14growEv,(anonymous)::grow",
    "_ZSt11make_uniqueIiJEEvv,std::make_unique",
    "_ZNSt6vectorIN5store3RowESaIS1_EE7reserveEm,std::vector::reserve",
    "_ZN5store5ArrayIiLm16EE4fillEv,store::Array::fill",
    "_ZZN5store4onceEvENKUlvE_clEv,store::once",
    "_Z,_Z",
    "_ZN99999999999x,x",
    "_ZN1aIIIIS,a"
  })
  void aFunctionGoesByItsQualifiedName(String symbol, String name) {
    assertThat(Demangler.nameOf(symbol)).isEqualTo(name);
  }

  @ParameterizedTest
  @CsvSource({
    "libz.so.1.2.13,libz.so.1.2.13,libz",
    "libstdc++.so.6,libstdc++.so.6,libstdc++",
    "libpack-jni-1.5.6-28417093375521084417.so,libpack-jni-1.5.6-*.so,libpack-jni",
    "db-3.1.0-71d08042-8efe-4f52-a6e0-95792642ac73-libdb.so,db-3.1.0-*-libdb.so,db-libdb",
    "jna4410593310563021211.tmp,jna*.tmp,jna",
    "libtls-@VERSION@.so,libtls-@VERSION@.so,libtls",
    "8417093375521084417.so,*.so,library"
  })
  void aLibraryHasTheSameNameInEveryJvm(String file, String pattern, String label) {
    assertThat(LibraryNames.patternFor(file)).isEqualTo(pattern);
    assertThat(LibraryNames.labelFor(file)).isEqualTo(label);
  }

  /** Two section headers at 64, one symbol at 192, and its name at 216. */
  private static ByteBuffer fileWithOneFunction() {
    ByteBuffer file = ByteBuffer.allocate(222).order(ByteOrder.LITTLE_ENDIAN);
    file.putLong(0x28, 64).putChar(0x3C, (char) 2);
    file.putInt(68, 2).putLong(88, 192).putLong(96, 24).putInt(104, 1).putLong(152, 216);
    file.put(196, (byte) 2).putChar(198, (char) 1).putLong(200, 0x1000).putLong(208, 16);
    return file.put(216, "parse".getBytes(UTF_8));
  }

  @Test
  void aSymbolCoversJustItsFunction() {
    ElfSymbols symbols = new ElfSymbols(fileWithOneFunction());
    assertThat(Stream.of(0xFFF, 0x1000, 0x100F, 0x1010).map(symbols::functionAt))
        .containsExactly(null, "parse", "parse", null);
  }

  @Test
  void aFileThatIsCutShortHasNoSymbols() {
    for (int length = 0; length < 216; length++) {
      assertThat(new ElfSymbols(fileWithOneFunction().limit(length)).functionAt(0x1000)).isNull();
    }
  }
}

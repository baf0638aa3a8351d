package dev.tinyheap.agent.code;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.CodeSigner;
import java.security.CodeSource;
import java.security.ProtectionDomain;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class CodeRolesTest {
  @TempDir Path project;

  private ProtectionDomain in(String place) throws IOException {
    String url = project.toUri() + place;
    return new ProtectionDomain(new CodeSource(URI.create(url).toURL(), (CodeSigner[]) null), null);
  }

  @ParameterizedTest
  @CsvSource({
    "a.Codec, target/classes/, PROJECT",
    "a.Codec, build/classes/kotlin/main/, PROJECT",
    "a.Codec, core/target/core-1.0.jar, PROJECT",
    "a.ChiSquareTest, target/classes/, PROJECT",
    "a.ChiSquareTest, repository/math-3.jar, DEPENDENCY",
    "a.Helper, target/test-classes/, TEST",
    "a.Helper, build/classes/java/integrationTest/, TEST",
    "a.Helper, repository/core-1.0-tests.jar, TEST",
    "a.Helper, repository/reactor-test-3.7.0.jar, TEST",
    "kit.MockResponse$Body$1, repository/kit-1.jar, TEST",
    "kit.Response, repository/kit-1.jar, DEPENDENCY",
    "org.mockito.Mockito, repository/mockito.jar, TOOL",
    "a.Codec$MockitoMock$x1, target/classes/, TOOL"
  })
  void aClassHasTheSameRoleWhicheverTestsRun(String name, String place, CodeRoles.Role role)
      throws IOException {
    for (Class<?> test : List.of(CodeRolesTest.class, Object.class)) {
      assertThat(new CodeRoles(List.of(test), List.of("kit.MockResponse")).of(name, in(place)))
          .isEqualTo(role);
    }
  }

  @Test
  void aMainClassThatWasCompiledWithTheTestsIsTheProjects() throws IOException {
    Files.createFile(
        Files.createDirectories(project.resolve("target/classes/a")).resolve("Codec.class"));
    CodeRoles roles = new CodeRoles(List.of(CodeRolesTest.class), List.of());

    assertThat(roles.of("a.Codec", in("target/test-classes/"))).isEqualTo(CodeRoles.Role.PROJECT);
    assertThat(roles.of("a.Helper", in("target/test-classes/"))).isEqualTo(CodeRoles.Role.TEST);
  }

  @Test
  void aLoadedClassIsJudgedByNameToo() {
    CodeRoles roles = new CodeRoles(List.of(CodeRolesTest.class), List.of());
    assertThat(roles.of("java.util.List")).isEqualTo(CodeRoles.Role.JDK);
    assertThat(roles.of("net.jqwik.api.Property")).isEqualTo(CodeRoles.Role.DEPENDENCY);
    assertThat(roles.of("no.such.Type")).isEqualTo(CodeRoles.Role.DEPENDENCY);
  }
}

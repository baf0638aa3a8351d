package dev.tinyheap.core.source;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tinyheap.agent.code.ClassOutline;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.spi.ToolProvider;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ChangedFileTest {
  /** A row replaces one of the marks with its own lines of a diff. */
  private static final String SOURCE =
      """
      package lib;
      #import
      class Table {
        #field
        long keys = 1;
        Table() {
          keys++;
        }
        #before
        long open() {
          #first
          try {
            return take("}");
          } catch (Error e) {
            #catch
            throw e;
          }
          #last
        }
        long take(String name) { return name.length(); }
        void listen(java.util.List<Runnable> all) {
          all.add(() -> {
            #lambda
            keys--;
          });
        }
        class Row {
          void clear() {
            #nested
          }
        }
        long values = 2;
      }
      """;

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
      catch  | +keys = 0;                        | <init> open
      catch  | -keys = 0;                        | <init> open
      first  | -keys = 0;                        | <init> open
      last   | -finally { keys = 0; }            | <init> open
      lambda | +keys = 0;                        | <init> listen lambda$listen$0
      nested | -keys = 0;                        | <init> clear
      before | +void added() { keys = 0; }       | <init> added
      catch  | `-take("a b");~+take("ab");`      | <init> open
      catch  | +/*~ keys = 0;~+*/                | <init> open
      field  | +static final int SIZE = 8;       | <init> open take listen lambda$listen$0 clear
      catch  | +// keys = 0;                     | ``
      before | +/**~+ * Opens.~+ */              | ``
      catch  | -keys=0;~+keys =~+  0;            | ``
      import | +import java.util.List;           | ``
      """)
  void anEditBelongsToItsMethod(String mark, String edit, String methods, @TempDir Path folder)
      throws IOException {
    List<String> diff =
        SOURCE
            .lines()
            .flatMap(
                line ->
                    line.strip().equals("#" + mark)
                        ? Stream.of(edit.split("~"))
                        : line.contains("#") ? Stream.empty() : Stream.of(" " + line))
            .toList();
    Path file =
        Files.write(
            folder.resolve("Table.java"),
            diff.stream()
                .filter(line -> !line.startsWith("-"))
                .map(line -> line.substring(1))
                .toList());
    assertThat(
            ToolProvider.findFirst("javac")
                .orElseThrow()
                .run(
                    System.out,
                    System.err,
                    "-proc:none",
                    "-cp",
                    "",
                    "-d",
                    folder.toString(),
                    file.toString()))
        .isZero();

    ChangedFile changed =
        ChangedFile.ofDiff(
            "any/folder/Table.java", "--- a\n+++ b\n@@ -1 +1 @@\n" + String.join("\r\n", diff));

    List<ClassOutline.Method> all =
        CompiledClasses.inPackage(List.of(folder), changed.packageName()).stream()
            .filter(changed::isSourceOf)
            .flatMap(type -> type.methods.stream())
            .toList();
    assertThat(changed.changedAmong(all))
        .extracting(method -> method.name)
        .containsOnly(methods.isEmpty() ? new String[0] : methods.split(" "));
  }

  @Test
  void kotlinsPackageNeedsNeitherASemicolonNorItsFolder() {
    ChangedFile file =
        ChangedFile.ofNew(
            "src/Pool.kt",
            List.of(
                "\uFEFF// package other",
                "@file:JvmName(\"Pools\")",
                "package com.`in`.pool",
                "fun open() = 1"));

    assertThat(file.packageName()).isEqualTo("com.in.pool");
    assertThat(file.changesCode()).isTrue();
  }
}

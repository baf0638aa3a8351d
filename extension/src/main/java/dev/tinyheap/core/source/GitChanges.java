package dev.tinyheap.core.source;

import dev.tinyheap.heap.text.Text;
import java.io.File;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/** Asks git what has changed in a working tree, uncommitted work included. */
public final class GitChanges {
  private final Path folder;

  private GitChanges(Path folder) {
    this.folder = folder;
  }

  /**
   * Returns the source files whose code differs from the merge base of a revision and {@code HEAD}.
   * A renamed file counts as a new one.
   *
   * @throws IOException with words that say what to do
   */
  public static List<ChangedFile> since(String revision, Path root) throws IOException {
    String top =
        new GitChanges(root)
            .git("rev-parse", "--show-toplevel")
            .orElseThrow(
                () ->
                    new IOException(
                        root
                            + " is in no git repository that git will read. Run \"git status\" there to see why."));
    GitChanges repository = new GitChanges(Path.of(top.strip()));
    return repository.filesSince(repository.mergeBaseWith(revision));
  }

  private String mergeBaseWith(String revision) throws IOException {
    if (git("rev-parse", "--is-shallow-repository").orElse("").strip().equals("true")) {
      throw new IOException(
          "this clone is shallow, so where its branch began is unknown. Run \"git fetch --unshallow\", or give actions/checkout \"fetch-depth: 0\".");
    }
    String commit =
        git("rev-parse", "--verify", "--quiet", "--end-of-options", revision + "^{commit}")
            .orElseThrow(
                () ->
                    new IOException(
                        "git knows no revision "
                            + Text.quote(revision)
                            + ". Check its name, and fetch it, as with \"git fetch origin main\"."));
    return git("merge-base", commit.strip(), "HEAD")
        .orElseThrow(
            () ->
                new IOException(
                    Text.quote(revision)
                        + " shares no commit with HEAD. Name the branch that this one began from."))
        .strip();
  }

  private List<ChangedFile> filesSince(String base) throws IOException {
    List<ChangedFile> files = new ArrayList<>();
    for (String path :
        sourcesIn(
            required("diff", "--name-only", "-z", "--no-renames", "--diff-filter=d", base, "--"))) {
      files.add(
          ChangedFile.ofDiff(
              path,
              required(
                  "diff",
                  "--no-ext-diff",
                  "--no-textconv",
                  "--no-color",
                  "--text",
                  "--no-renames",
                  "--unified=100000000",
                  base,
                  "--",
                  ":(literal)" + path)));
    }
    for (String path : sourcesIn(required("ls-files", "-z", "--others", "--exclude-standard"))) {
      files.add(
          ChangedFile.ofNew(path, SourceFile.linesOf(Files.readAllBytes(folder.resolve(path)))));
    }
    return files.stream().filter(ChangedFile::changesCode).toList();
  }

  private List<String> sourcesIn(String names) {
    return Stream.of(names.split("\0"))
        .filter(
            name ->
                SourceFile.NAME.matcher(name).matches() && new File(folder.toFile(), name).isFile())
        .toList();
  }

  private String required(String... arguments) throws IOException {
    return git(arguments)
        .orElseThrow(() -> new IOException("this has failed: git " + String.join(" ", arguments)));
  }

  /** Returns its output, if it has succeeded. */
  private Optional<String> git(String... arguments) throws IOException {
    // Without the option, even a diff may write to the repository.
    List<String> command =
        Stream.concat(
                Stream.of(
                    "git",
                    "--no-optional-locks",
                    "-c",
                    "diff.autoRefreshIndex=false",
                    "-c",
                    "diff.suppressBlankEmpty=false"),
                Stream.of(arguments))
            .toList();
    Process git =
        new ProcessBuilder(command)
            .directory(folder.toFile())
            .redirectError(ProcessBuilder.Redirect.DISCARD)
            .start();
    git.getOutputStream().close();
    String output = new String(git.getInputStream().readAllBytes(), StandardCharsets.UTF_8);
    return git.onExit().join().exitValue() == 0 ? Optional.of(output) : Optional.empty();
  }
}

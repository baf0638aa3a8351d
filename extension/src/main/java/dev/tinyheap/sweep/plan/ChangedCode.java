package dev.tinyheap.sweep.plan;

import dev.tinyheap.agent.code.ClassOutline;
import dev.tinyheap.agent.code.CodeRoles;
import dev.tinyheap.core.finding.TestName;
import dev.tinyheap.core.source.ChangedFile;
import dev.tinyheap.core.source.CompiledClasses;
import dev.tinyheap.core.source.SourceFile;
import dev.tinyheap.sweep.path.Frame;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/**
 * The methods that a change can affect. A changed method that is on no allocation's stack, such as
 * one that cleans up, affects the methods that call it.
 */
public final class ChangedCode {
  private static final Pattern TEST_ANNOTATION =
      Pattern.compile(".*(Test|TestFactory|TestTemplate|Property|Theory)");

  private final List<Path> classPath;
  private final CodeRoles roles;
  private final Map<String, List<ClassOutline>> packages = new HashMap<>();
  private final Set<Frame> changed = new HashSet<>();
  private final List<ClassOutline.Method> helpers = new ArrayList<>();
  private final Map<String, List<ClassOutline.Method>> affected = new HashMap<>();

  /**
   * Finds the methods of changed files.
   *
   * @param classPath the folders and jars of the project and its tests
   * @param onStacks the library's frames of the ordinary run's allocations
   */
  public ChangedCode(
      List<ChangedFile> files, List<Path> classPath, CodeRoles roles, Collection<Frame> onStacks) {
    this.classPath = classPath;
    this.roles = roles;
    Set<Frame> allocating =
        onStacks.stream()
            .map(frame -> new Frame(frame.type(), frame.method(), frame.descriptor(), null, 0))
            .collect(Collectors.toSet());
    for (ChangedFile file : files) {
      List<ClassOutline.Method> methods =
          classesIn(file.packageName()).stream()
              .filter(file::isSourceOf)
              .flatMap(type -> type.methods.stream())
              .toList();
      Deque<ClassOutline.Method> open = new ArrayDeque<>(file.changedAmong(methods));
      for (ClassOutline.Method method = open.poll(); method != null; method = open.poll()) {
        if (changed.add(frameOf(method)) && !allocating.contains(frameOf(method))) {
          ClassOutline.Method helper = method;
          helpers.add(helper);
          methods.stream().filter(caller -> calls(caller, helper)).forEach(open::add);
        }
      }
    }
  }

  synchronized boolean affects(Frame frame) {
    return affectedIn(frame.type()).stream()
        .anyMatch(method -> frame.isInMethodOf(frameOf(method)));
  }

  /** A test has changed with its own method, or with any in its classes that is no test. */
  synchronized boolean affects(TestName test) {
    String own = test.method().substring(test.method().lastIndexOf('.') + 1);
    return CodeRoles.withRelatives(test.testClass())
        .map(Class::getName)
        .flatMap(type -> affectedIn(type).stream())
        .anyMatch(
            method ->
                method.name.equals(own)
                    || !(method.name.startsWith("test")
                        || method.name.startsWith("lambda$")
                        || method.annotations.stream()
                            .anyMatch(TEST_ANNOTATION.asMatchPredicate())));
  }

  /** Tells whether the test has changed, or a method that its class's set-up calls. */
  synchronized boolean affectsSetUpOf(TestName test) {
    return affects(test)
        || CodeRoles.withRelatives(test.testClass())
            .map(Class::getName)
            .flatMap(
                type ->
                    classesIn(SourceFile.packageOf(type)).stream()
                        .filter(each -> each.name.equals(type)))
            .flatMap(type -> type.methods.stream())
            .filter(
                method ->
                    method.annotations.stream()
                        .anyMatch(name -> name.matches(".*\\.Before(All|Class)")))
            .flatMap(method -> method.calls.stream())
            .anyMatch(
                call -> affects(new Frame(call.owner(), call.name(), call.descriptor(), null, 0)));
  }

  private List<ClassOutline.Method> affectedIn(String className) {
    return affected.computeIfAbsent(
        className,
        unused -> {
          CodeRoles.Role role = roles.of(className);
          List<ClassOutline.Method> ofItsKind =
              helpers.stream().filter(helper -> roles.of(helper.owner.name) == role).toList();
          // Reading a package's classes costs more than all else here.
          boolean isUntouched =
              ofItsKind.isEmpty()
                  && changed.stream().noneMatch(method -> method.type().equals(className));
          return isUntouched || role == CodeRoles.Role.DEPENDENCY
              ? List.of()
              : classesIn(SourceFile.packageOf(className)).stream()
                  .filter(type -> type.name.equals(className))
                  .flatMap(type -> type.methods.stream())
                  .filter(
                      method ->
                          changed.contains(frameOf(method))
                              || ofItsKind.stream().anyMatch(helper -> calls(method, helper)))
                  .toList();
        });
  }

  private static boolean calls(ClassOutline.Method caller, ClassOutline.Method callee) {
    return caller.calls.stream()
        .anyMatch(
            call ->
                call.name().equals(callee.name)
                    && call.descriptor().equals(callee.descriptor)
                    && (call.owner().equals(callee.owner.name)
                        || (!callee.name.equals("<init>")
                            && !call.owner().startsWith("java.")
                            && (callee.owner.supertypes.contains(call.owner())
                                || caller.owner.supertypes.contains(callee.owner.name)))));
  }

  private List<ClassOutline> classesIn(String packageName) {
    return packages.computeIfAbsent(
        packageName,
        unused -> {
          try {
            return CompiledClasses.inPackage(classPath, packageName);
          } catch (IOException e) {
            throw new UncheckedIOException(e);
          }
        });
  }

  private static Frame frameOf(ClassOutline.Method method) {
    return new Frame(method.owner.name, method.name, method.descriptor, null, 0);
  }
}

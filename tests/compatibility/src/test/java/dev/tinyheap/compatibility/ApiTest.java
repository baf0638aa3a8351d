package dev.tinyheap.compatibility;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tinyheap.heap.Heap;
import dev.tinyheap.junit.TinyHeap;
import japicmp.cmp.JApiCmpArchive;
import japicmp.cmp.JarArchiveComparator;
import japicmp.cmp.JarArchiveComparatorOptions;
import japicmp.model.AccessModifier;
import japicmp.model.JApiChangeStatus;
import japicmp.model.JApiClass;
import japicmp.model.JApiCompatibility;
import japicmp.model.JApiMethod;
import java.io.File;
import java.net.URISyntaxException;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import javassist.CtClass;
import javassist.CtMethod;
import javassist.Modifier;
import javassist.bytecode.AnnotationDefaultAttribute;
import javassist.bytecode.AnnotationsAttribute;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.parallel.ResourceLock;

/** Compares the public API of the installed jars with that of the latest release. */
class ApiTest {
  private static final Set<String> PACKAGES = Set.of("dev.tinyheap.heap", "dev.tinyheap.junit");
  private static final Set<String> NAME_INTERNALS =
      Set.of(ExtendWith.class.getName(), ResourceLock.class.getName());

  private static List<JApiClass> released;

  @BeforeAll
  static void compare() throws URISyntaxException {
    Release release = Release.LATEST;
    List<File> before = List.of(release.jar("agent"), release.jar("extension"));
    List<File> now = List.of(jarOf(Heap.class), jarOf(TinyHeap.class));
    var options = new JarArchiveComparatorOptions();
    options.setAccessModifier(AccessModifier.PROTECTED);
    options.setClassPathMode(JarArchiveComparatorOptions.ClassPathMode.TWO_SEPARATE_CLASSPATHS);
    options.setOldClassPath(before.stream().map(File::getPath).toList());
    options.setNewClassPath(now.stream().map(File::getPath).toList());
    // The shaded classes refer to optional libraries.
    options.getIgnoreMissingClasses().setIgnoreAllMissingClasses(true);
    released =
        new JarArchiveComparator(options)
            .compare(archives(before), archives(now)).stream()
                .filter(type -> type.getOldClass().filter(ApiTest::isApi).isPresent())
                .toList();
    assertThat(released)
        .extracting(JApiClass::getFullyQualifiedName)
        .contains(Heap.class.getName(), TinyHeap.class.getName());
  }

  @Test
  void isBinaryAndSourceCompatible() {
    List<String> breaks = new ArrayList<>();
    for (JApiClass type : released) {
      String name = type.getFullyQualifiedName();
      note(breaks, name, type);
      note(breaks, name + "'s superclass", type.getSuperclass());
      type.getInterfaces()
          .forEach(each -> note(breaks, name + " as " + each.getFullyQualifiedName(), each));
      type.getFields().forEach(each -> note(breaks, name + "." + each.getName(), each));
      type.getConstructors().forEach(each -> note(breaks, "new " + name, each));
      type.getMethods().stream()
          .filter(each -> !isNewAttributeWithDefault(each))
          .forEach(each -> note(breaks, name + "." + each.getName() + "()", each));
    }
    assertThat(breaks).isEmpty();
  }

  /** japicmp does not read defaults, and lets any change to a meta-annotation pass. */
  @Test
  void annotationsMeanTheSame() {
    List<String> before = new ArrayList<>();
    List<String> now = new ArrayList<>();
    for (JApiClass type : released) {
      type.getOldClass().filter(CtClass::isAnnotation).ifPresent(old -> before.addAll(terms(old)));
      type.getNewClass().filter(CtClass::isAnnotation).ifPresent(each -> now.addAll(terms(each)));
    }
    assertThat(before).contains("TinyHeap.blockSize default 16");
    assertThat(before)
        .as("lost since %s", Release.LATEST.version())
        .filteredOn(term -> !now.contains(term))
        .isEmpty();
  }

  private static void note(List<String> breaks, String name, JApiCompatibility element) {
    element.getCompatibilityChanges().stream()
        .filter(change -> !change.isBinaryCompatible() || !change.isSourceCompatible())
        .forEach(change -> breaks.add(name + ": " + change.getType()));
  }

  private static boolean isNewAttributeWithDefault(JApiMethod method) {
    return method.getChangeStatus() == JApiChangeStatus.NEW
        && defaultOf(method.getNewMethod().orElseThrow()) != null;
  }

  private static List<String> terms(CtClass annotation) {
    List<String> terms = new ArrayList<>();
    String name = annotation.getSimpleName();
    for (CtMethod attribute : annotation.getDeclaredMethods()) {
      terms.add(name + "." + attribute.getName() + " default " + defaultOf(attribute));
    }
    var metas =
        (AnnotationsAttribute)
            annotation.getClassFile2().getAttribute(AnnotationsAttribute.visibleTag);
    Stream.of(metas.getAnnotations())
        .map(meta -> NAME_INTERNALS.contains(meta.getTypeName()) ? meta.getTypeName() : meta)
        .forEach(meta -> terms.add(name + " has " + meta));
    return terms;
  }

  private static String defaultOf(CtMethod method) {
    var value =
        (AnnotationDefaultAttribute)
            method.getMethodInfo2().getAttribute(AnnotationDefaultAttribute.tag);
    return value == null ? null : value.getDefaultValue().toString();
  }

  private static boolean isApi(CtClass type) {
    return PACKAGES.contains(String.valueOf(type.getPackageName()))
        && (Modifier.isPublic(type.getModifiers()) || Modifier.isProtected(type.getModifiers()));
  }

  private static File jarOf(Class<?> type) throws URISyntaxException {
    return new File(type.getProtectionDomain().getCodeSource().getLocation().toURI());
  }

  private static List<JApiCmpArchive> archives(List<File> jars) {
    return jars.stream().map(jar -> new JApiCmpArchive(jar, "n.a.")).toList();
  }
}

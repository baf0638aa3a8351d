package dev.tinyheap.adapter.testng;

import dev.tinyheap.adapter.common.Framework;
import dev.tinyheap.adapter.common.Members;
import dev.tinyheap.adapter.common.TestId;
import dev.tinyheap.adapter.common.TestSpec;
import java.lang.reflect.Method;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import java.util.stream.Collectors;
import org.testng.ITestClass;
import org.testng.ITestNGMethod;
import org.testng.SkipException;

/** Reads TestNG's test methods. */
final class Methods {
  static final Framework FRAMEWORK =
      new Framework(
          SkipException::new, TestNgRerunner::new, "@BeforeClass methods or data providers");

  /** Marks the parameters of the suite's XML file among those of a rerun. */
  static final String XML_PARAMETER = "testng.parameter.";

  private Methods() {}

  static TestSpec specOf(ITestNGMethod test, Object instance, int row) {
    Class<?> type = test.getTestClass().getRealClass();
    String suffix = test.isDataDriven() ? "[" + row + "]" : "";
    Map<String, String> parameters = new HashMap<>();
    if (test.getXmlTest() != null) {
      test.findMethodParameters(test.getXmlTest())
          .forEach((name, value) -> parameters.put(XML_PARAMETER + name, value));
    }
    return new TestSpec(
        FRAMEWORK,
        TestId.of("testng", type, nameOf(test, instance) + suffix),
        type,
        test.getMethodName() + suffix,
        test.getConstructorOrMethod().getMethod(),
        instance,
        parameters);
  }

  /** Tells a method from its overloads, and from itself on a factory's other instances. */
  static String nameOf(ITestNGMethod test, Object instance) {
    Method method = test.getConstructorOrMethod().getMethod();
    Object[] instances = test.getTestClass().getInstances(true);
    int index = 0;
    while (index < instances.length && unwrap(instances[index]) != instance) {
      index++;
    }
    return method.getName()
        + Arrays.stream(method.getParameterTypes())
            .map(Class::getSimpleName)
            .collect(Collectors.joining(",", "(", ")"))
        + (instances.length > 1 ? "#" + index : "");
  }

  /** Some versions keep a factory's instance together with its arguments. */
  private static Object unwrap(Object instance) {
    return instance.getClass().getName().startsWith("org.testng.")
        ? Members.call(instance, "getInstance")
        : instance;
  }

  static boolean hasDependencies(ITestClass type) {
    return Arrays.stream(type.getTestMethods())
        .anyMatch(
            test -> test.getMethodsDependedUpon().length + test.getGroupsDependedUpon().length > 0);
  }

  static boolean hasClassSetUp(ITestNGMethod test) {
    return test.isDataDriven() || test.getTestClass().getBeforeClassMethods().length > 0;
  }
}

package dev.tinyheap.adapter.common;

import dev.tinyheap.core.test.TestRerunner;
import java.util.function.Function;
import java.util.function.Supplier;

/**
 * What differs between the frameworks, once their hooks have found a test.
 *
 * @param abort makes the exception that skips a test
 * @param classSetUp what its users call the code that runs once for a class
 */
public record Framework(
    Function<String, RuntimeException> abort, Supplier<TestRerunner> rerunner, String classSetUp) {}

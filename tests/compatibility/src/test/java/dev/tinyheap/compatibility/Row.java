package dev.tinyheap.compatibility;

import java.lang.annotation.ElementType;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.lang.annotation.Target;

/**
 * Ties an old test to its row in docs/upgrading.md. Attributes that restore its verdict are on the
 * classes nested in it.
 */
@Retention(RetentionPolicy.RUNTIME)
@Target(ElementType.TYPE)
@interface Row {
  /** How the row begins. */
  String value();

  /** The parameters that its build has always had. */
  String[] build() default {};

  /** Parameters, each of which restores its verdict. */
  String[] restoredBy() default {};
}

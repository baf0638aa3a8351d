package dev.tinyheap.natives.inside;

import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;

/** Marks a case that must fail with a message in which this is found. All other cases must pass. */
@Retention(RetentionPolicy.RUNTIME)
@interface Fails {
  String value();
}

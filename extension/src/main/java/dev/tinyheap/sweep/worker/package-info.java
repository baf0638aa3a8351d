/** Makes one run of one test in this JVM, and writes down what happened. */
package dev.tinyheap.sweep.worker;

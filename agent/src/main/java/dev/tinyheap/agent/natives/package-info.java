/** Memory inside native libraries: the Java side of the code in {@code src/main/c}. */
package dev.tinyheap.agent.natives;

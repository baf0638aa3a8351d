/** Collections that the JDK lacks. */
package dev.tinyheap.agent.util;

/** Whose code a class is. */
package dev.tinyheap.agent.code;

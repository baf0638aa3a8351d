/**
 * What the adapters share that follow a framework through hooks, for want of an extension point.
 */
package dev.tinyheap.adapter.common;

/** The configuration parameters, and their checks. */
package dev.tinyheap.core.config;

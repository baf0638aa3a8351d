/** Sweeps the tests that a suite already has: it joins the plan, the workers and the verdicts. */
package dev.tinyheap.sweep;

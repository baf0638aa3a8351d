// A plain C library, for java.lang.foreign, with one bug of each kind that TinyHeap finds.
#include <stdlib.h>
#include <string.h>

typedef struct {
  int *values;
  int count;
} Series;

// Correct, even when an allocation fails.
Series *series_new(int count) {
  Series *series = malloc(sizeof *series);
  int *values = malloc((size_t)count * sizeof *values);
  if (!series || !values) {
    free(series);
    free(values);
    return NULL;
  }
  for (int i = 0; i < count; i++) values[i] = i + 1;
  *series = (Series){values, count};
  return series;
}

void series_free(Series *series) {
  free(series->values);
  free(series);
}

int series_last(Series *series) { return series->values[series->count - 1]; }

int series_clear(Series *series) {
  int *zeros = calloc((size_t)series->count, sizeof *zeros);
  if (zeros) series->values = zeros;  // Leak: the old values are not freed.
  return zeros != NULL;
}

int series_push(Series *series) {
  series->values[series->count++] = 0;  // Overflow: nothing has grown the array.
  return 1;
}

int series_drain(Series *series) {
  int last = series_last(series);
  series_free(series);
  series->count = 0;  // Write after free.
  return last;
}

int series_reverse(Series *series) {
  int *reversed = malloc((size_t)series->count * sizeof *reversed);
  for (int i = 0; i < series->count; i++) {
    reversed[i] = series->values[series->count - 1 - i];  // Crash on failure: it may be NULL.
  }
  free(series->values);
  series->values = reversed;
  return 1;
}

int series_grow(Series *series) {
  size_t size = (size_t)(series->count + 1) * sizeof(int);
  series->values = realloc(series->values, size);  // Leak on failure: NULL replaces the old array.
  if (!series->values) return 0;
  series->values[series->count] = series->count + 1;
  series->count++;
  return 1;
}

int series_sum(Series *series) {
  int *sums = calloc((size_t)series->count + 1, sizeof *sums);
  if (!sums) abort();  // A suspect: it ends the JVM, but on purpose.
  for (int i = 0; i < series->count; i++) sums[i + 1] = sums[i] + series->values[i];
  int sum = sums[series->count];
  free(sums);
  return sum;
}

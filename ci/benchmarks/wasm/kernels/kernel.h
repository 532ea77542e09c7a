// Each kernel makes its own input from a fixed seed, and prints a digest of its result.
#pragma once
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static inline uint32_t next_random(void) {
  static uint64_t state = 1;
  state = state * 6364136223846793005u + 1442695040888963407u;
  return state >> 33;
}

static inline void fill(double* values, int count) {
  for (int i = 0; i < count; i++) values[i] = next_random() % 1000 / 1000.0;
}

static inline int print_sum(const double* values, int count) {
  double sum = 0;
  for (int i = 0; i < count; i++) sum += values[i];
  return printf("%a\n", sum) < 0;
}

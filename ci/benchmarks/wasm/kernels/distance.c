// Edit distance by dynamic programming: comparisons and selects.
#include "kernel.h"

static int least(int a, int b) { return a < b ? a : b; }

int main(void) {
  enum { N = 7000 };
  static char first[N], second[N];
  static int row[N + 1];
  for (int i = 0; i < N; i++) first[i] = next_random() % 4, second[i] = next_random() % 4, row[i + 1] = i + 1;
  for (int i = 0; i < N; i++) {
    int diagonal = row[0]++;
    for (int j = 0; j < N; j++) {
      int best = least(least(row[j], row[j + 1]) + 1, diagonal + (first[i] != second[j]));
      diagonal = row[j + 1], row[j + 1] = best;
    }
  }
  return printf("%d\n", row[N]) < 0;
}

// Factors a symmetric matrix, by dot products.
#include "kernel.h"

int main(void) {
  enum { N = 900 };
  static double a[N][N];
  fill(*a, N * N);
  for (int i = 0; i < N; i++) {
    a[i][i] += N;
    for (int j = 0; j <= i; j++) {
      double rest = a[i][j];
      for (int k = 0; k < j; k++) rest -= a[i][k] * a[j][k];
      a[i][j] = i == j ? sqrt(rest) : rest / a[j][j];
    }
  }
  return print_sum(*a, N * N);
}

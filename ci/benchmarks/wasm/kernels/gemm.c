// Multiplies dense matrices.
#include "kernel.h"

int main(void) {
  enum { N = 300 };
  static double a[N][N], b[N][N], c[N][N];
  fill(*a, N * N), fill(*b, N * N);
  for (int round = 0; round < 6; round++)
    for (int i = 0; i < N; i++)
      for (int k = 0; k < N; k++)
        for (int j = 0; j < N; j++) c[i][j] += 1.5 * a[i][k] * b[k][j];
  return print_sum(*c, N * N);
}

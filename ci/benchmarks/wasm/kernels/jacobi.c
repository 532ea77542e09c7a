// Relaxes a grid with a five-point stencil.
#include "kernel.h"

int main(void) {
  enum { N = 250 };
  static double grids[2][N][N];
  fill(**grids, 2 * N * N);
  for (int step = 0; step < 1200; step++) {
    double(*from)[N] = grids[step & 1], (*to)[N] = grids[~step & 1];
    for (int i = 1; i < N - 1; i++)
      for (int j = 1; j < N - 1; j++)
        to[i][j] = 0.2 * (from[i][j] + from[i][j - 1] + from[i][j + 1] + from[i - 1][j] + from[i + 1][j]);
  }
  return print_sum(**grids, N * N);
}

// Convolves an image of bytes with a 3 by 3 stencil, and clamps.
#include "kernel.h"

int main(void) {
  enum { N = 512 };
  static uint8_t images[2][N][N];
  for (int i = 0; i < N * N; i++) images[0][i / N][i % N] = next_random();
  for (int step = 0; step < 120; step++) {
    uint8_t(*from)[N] = images[step & 1], (*to)[N] = images[~step & 1];
    for (int y = 1; y < N - 1; y++)
      for (int x = 1; x < N - 1; x++) {
        int sum = 0;
        for (int dy = -1; dy <= 1; dy++)
          for (int dx = -1; dx <= 1; dx++) sum += from[y + dy][x + dx] * (2 - abs(dx)) * (2 - abs(dy));
        sum = sum / 16 + (x ^ y) % 3;
        to[y][x] = sum > 255 ? 255 : sum;
      }
  }
  uint32_t digest = 0;
  for (int i = 0; i < N * N; i++) digest = digest * 31 + images[0][i / N][i % N];
  return printf("%u\n", digest) < 0;
}

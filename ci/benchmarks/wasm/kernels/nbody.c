// Moves bodies under gravity: long floating-point expressions.
#include "kernel.h"

int main(void) {
  enum { N = 200 };
  static double position[N][3], velocity[N][3], mass[N];
  fill(*position, 3 * N), fill(mass, N);
  for (int step = 0; step < 600; step++) {
    for (int i = 0; i < N; i++) {
      double ax = 0, ay = 0, az = 0;
      for (int j = 0; j < N; j++) {
        double dx = position[j][0] - position[i][0];
        double dy = position[j][1] - position[i][1];
        double dz = position[j][2] - position[i][2];
        double square = dx * dx + dy * dy + dz * dz + 0.01, pull = mass[j] / (square * sqrt(square));
        ax += dx * pull, ay += dy * pull, az += dz * pull;
      }
      velocity[i][0] += ax * 1e-4, velocity[i][1] += ay * 1e-4, velocity[i][2] += az * 1e-4;
    }
    for (int i = 0; i < N; i++)
      for (int axis = 0; axis < 3; axis++) position[i][axis] += velocity[i][axis] * 1e-4;
  }
  return print_sum(*position, 3 * N);
}

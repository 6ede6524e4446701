#include <math.h>
#include <stdio.h>
volatile double inputs[] = {0.0, -1.5, 3.141592653589793, 1e-310, 1e300, 0.1, 16777217.0, INFINITY};
int main(void) {
  unsigned long long hash = 0;
  for (int i = 0; i < 8; i++) {
    double x = inputs[i];
    for (int j = 0; j < 8; j++) {
      double y = inputs[j], results[] = {x + y, x - y, x * y, x / y, (float)x * (float)y, (float)x / (float)y + 1.0f, fmin(x, y)};
      for (int k = 0; k < 7; k++) hash = hash * 31 + (isnan(results[k]) ? 1 : __builtin_bit_cast(unsigned long long, results[k]));
      hash += (x < y) + 2 * (x >= y) + 4 * (x != y);
    }
    printf("%llx %g %g %g %g\n", hash, sqrt(fabs(x)), floor(x), ceil(-x), (double)(long long)hash + (unsigned)hash);
    if (fabs(x) < 1e9) printf("%d %.17g %.17g %.17g %.17g\n", (int)x, exp(x), log(fabs(x)), pow(1.5, x), sin(x) + cos(x));
  }
  return hash;
}

#include <stdio.h>
volatile double values[] = {0.0, -0.0, 0.5, 1.5, 2.5, -0.125, 9.9999996, 123456789.0, 1e-5, 1e100, 4.9e-324, 0.05, 1e6, 1.0 / 0.0, __builtin_nan("")};
int main(void) {
  for (int i = 0; i < 15; i++) {
    double x = values[i];
    printf("%f %.0f %#.0f %+010.2f %e %.0E %g %G %#g %-12.3g|\n", x, x, x, x, x, x, x, x, x, x);
  }
  return 0;
}

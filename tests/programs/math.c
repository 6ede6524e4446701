#include <math.h>
#include <stdio.h>
volatile double inputs[] = {-0.3, 0.9, 1000};
int main(void) {
  for (int i = 0; i < 3; i++) {
    double x = inputs[i], size = fabs(x), whole, fraction = modf(x * 5, &whole);
    int power;
    printf("%.17g %.17g %.17g %.17g\n", tan(x), atan2(x, -2), acos(x / 1000), tanh(x));
    printf("%.17g %.17g %.9g %.17g\n", log10(size), hypot(x, 3), log2f(size), cbrt(x));
    printf("%g %g %g %ld %g\n", whole, fraction, rint(x * 5), lround(x * 5), frexp(x, &power));
    printf("%d\n", power);
  }
  return 0;
}

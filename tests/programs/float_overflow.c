/* A float that is too large for its integer gives what x86 does, whether or not the optimiser can see its value. */
#include <stdio.h>

volatile float hidden = 5e9f;

int main(void) {
  float seen = 5e9f;
  double huge = -1e300;
  printf("%d %d %d\n", (int)seen, (int)hidden, (int)-seen);
  printf("%lld %d %d\n", (long long)huge, (int)huge, (short)seen);
  return 0;
}

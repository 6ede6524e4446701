#include <stdarg.h>
#include <stdio.h>
typedef struct { char tag; long long wide; short list[5]; } Big;
typedef struct { float x, y; } Point;
volatile int n = 9;
static int fibonacci(int k) { return k < 2 ? k : fibonacci(k - 1) + fibonacci(k - 2); }
static long long odd(int k);
static int even(int k) { return k ? (int)odd(k - 1) * 2 + k : 1; }
static long long odd(int k) { return k ? even(k - 1) - 3ll * k : 0; }
static int chain(int depth, int *outer) {
  int own[3] = {depth, *outer, 0};
  if (depth) own[2] = chain(depth - 1, own + (depth & 1));
  return *outer += own[0] + 2 * own[1] + own[2];
}
__attribute__((noinline)) static Big changed(Big big, int by) { return big.list[by % 5] += by, big.wide <<= by, big; }
__attribute__((noinline)) static Point flipped(Point p) { return (Point){p.y, p.x}; }
static long long total(int count, ...) {
  va_list list, again;
  va_start(list, count);
  va_copy(again, list);
  long long sum = va_arg(again, int);
  while (count--) sum = sum * 2 + va_arg(list, int), sum += va_arg(list, long long);
  sum += va_arg(list, Big).list[4] + *va_arg(list, char *);
  va_end(again), va_end(list);
  return sum;
}
static int negated(int k) { return -k; }
int (*const handlers[])(int) = {fibonacci, even, negated};
int main(void) {
  Big big = {1, 2, {3, 4, 5, 6, 7}}, other = changed(changed(big, n), 2);
  int seed = 1, sum = chain(n, &seed);
  for (int i = 0; i < 6; i++) sum = sum * 3 + handlers[i % 3](n - i);
  printf("%d %d %lld %lld %f\n", big.list[4], other.list[4], other.wide, total(2, n, 1ll << 40, 3, -4ll, other, "x"), flipped((Point){n, 2}).y);
  return sum;
}

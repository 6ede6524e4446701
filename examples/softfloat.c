/* Soft-float arithmetic: doubles by hand on 64-bit integers (truncating, without subnormals), summing three series. */
#include <stdint.h>
#include <stdio.h>

typedef uint64_t real;
typedef struct {
  int negative, exponent;
  uint64_t digits;
} Parts;

static Parts split(real x) {
  int exponent = x >> 52 & 2047;
  return (Parts){x >> 63, exponent, exponent ? (x << 11 | 1ull << 63) >> 1 : 0};
}

static real join(int negative, int exponent, uint64_t digits) {
  if (!digits) return 0;
  int zeros = __builtin_clzll(digits);
  exponent += 1 - zeros;
  if (exponent <= 0) return 0;
  if (exponent >= 2047) return (real)negative << 63 | 2047ull << 52;
  return (real)negative << 63 | (real)exponent << 52 | digits << zeros << 1 >> 12;
}

static real from_int(int n) { return join(n < 0, 1023 + 62, n < 0 ? -n : n); }

static real add(real x, real y) {
  Parts a = split(x << 1 < y << 1 ? y : x), b = split(x << 1 < y << 1 ? x : y);
  uint64_t aligned = a.exponent - b.exponent < 64 ? b.digits >> (a.exponent - b.exponent) : 0;
  return join(a.negative, a.exponent, a.negative == b.negative ? a.digits + aligned : a.digits - aligned);
}

static real multiply(real x, real y) {
  Parts a = split(x), b = split(y);
  uint64_t a1 = a.digits >> 32, a0 = (uint32_t)a.digits, b1 = b.digits >> 32, b0 = (uint32_t)b.digits;
  return join(a.negative ^ b.negative, a.exponent + b.exponent - 1021, a1 * b1 + (a1 * b0 >> 32) + (a0 * b1 >> 32));
}

static real divide(real x, real y) {
  Parts a = split(x), b = split(y);
  if (!b.digits) return join(a.negative ^ b.negative, 4096, 1);
  uint64_t rest = a.digits >> 10, divisor = b.digits >> 10, quotient = 0;
  for (int i = 0; i < 6; i++, rest = rest % divisor << 11) quotient = quotient << 11 | rest / divisor;
  return join(a.negative ^ b.negative, a.exponent - b.exponent + 1030, quotient);
}

/* The sum of first * ratio^n / (start + 1)(start + 2)..., taking `stride` factors for each term. */
static real series(real first, real ratio, int start, int stride) {
  real sum = first;
  for (real term = first; (term >> 52 & 2047) > 1023 - 50; sum = add(sum, term)) {
    int factor = 1;
    for (int i = 0; i < stride; i++) factor *= ++start;
    term = divide(multiply(term, ratio), from_int(factor));
  }
  return sum;
}

static double shown(real x) {
  union {
    real bits;
    double value;
  } both = {x};
  return both.value;
}

int points = 6;

int main(void) {
  uint32_t checksum = 0;
  for (int i = 1; i <= points; i++) {
    real x = divide(from_int(i), from_int(4)), square = multiply(x, x) | 1ull << 63, one = from_int(1);
    real results[] = {series(one, x, 0, 1), series(x, square, 1, 2), series(one, square, 0, 2)};
    printf("x = %4.2f: exp %f, sin %+.9f, cos %016llx\n", shown(x), shown(results[0]), shown(results[1]),
           (unsigned long long)results[2]);
    for (int k = 0; k < 3; k++) checksum = checksum * 31 + (results[k] ^ results[k] >> 32);
  }
  return checksum;
}

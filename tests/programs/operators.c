#include <stdint.h>
#include <stdio.h>
volatile int64_t inputs[] = {0, 1, -1, 7, -128, 255, 0x7fffffff, -0x80000000ll, 0x123456789abcdef, INT64_MIN + 1};
static uint64_t hash;
static void note(uint64_t value) { hash = (hash ^ value) * 0x100000001b3 + (hash >> 40); }
#define EXERCISE(type, x, y) { \
    type p = x, q = y, r; \
    note((type)(p + q) ^ (type)(p - q) ^ (type)(p * q)); \
    note((p < q) + 2 * (p >= q) + 4 * (p == q) + (p > q ? p : q)); \
    note((type)(p << (q & 7)) ^ p >> (q & (8 * sizeof p - 1))); \
    if (q && q != (type)-1) note(p / q), note(p % q); \
    note(p / 3 + p % 10 + p / 16 + p % 8 + p / -7); \
    note(__builtin_add_overflow(p, q, &r) + 2 * __builtin_mul_overflow(p, q, &r) + 4 * __builtin_sub_overflow(p, q, &r)); \
  }
int main(void) {
  for (int i = 0; i < 10; i++) {
    for (int j = 0; j < 10; j++) {
      int64_t x = inputs[i], y = inputs[j];
      EXERCISE(int8_t, x, y) EXERCISE(uint16_t, x, y) EXERCISE(int32_t, x, y) EXERCISE(uint32_t, x, y)
      EXERCISE(int64_t, x, y) EXERCISE(uint64_t, x, y)
      note(__builtin_popcountll(x) + __builtin_clzll(x | 1) * 64 + __builtin_ctz(y | 1 << 30) * 4096 + __builtin_bswap32(x));
      note(__builtin_rotateleft32(x, y) + __builtin_bitreverse16(y) + __builtin_elementwise_add_sat((int)x, (int)y));
      note((_BitInt(37))x * (_BitInt(37))y >> 3);
      /* The host takes a shift count modulo the width. */
      note((uint32_t)x << (193 + j));
    }
    printf("%016llx\n", (unsigned long long)hash);
  }
  return hash;
}

/* A hash: SHA-256 (FIPS 180-4) of a generated message. The constants are computed, from the roots of the primes. */
#include <stdint.h>
#include <stdio.h>
#include <string.h>

enum { MESSAGE_BYTES = 3000 };
static uint32_t round_constant[64], state[8];
static uint8_t message[MESSAGE_BYTES], block[64];

/* The first 32 bits of the fraction of a square or cube root, found bit by bit. */
static uint32_t root_fraction(unsigned prime, int degree) {
  uint64_t root = 0;
  for (int bit = 34; bit >= 0; bit--) {
    uint64_t trial = root | 1ull << bit;
    unsigned _BitInt(112) power = 1;
    for (int i = 0; i < degree; i++) power *= trial;
    if ((unsigned)(degree == 2 ? power >> 64 : power >> 96) < prime) root = trial;
  }
  return root;
}

static void make_constants(void) {
  for (unsigned candidate = 2, found = 0; found < 64; candidate++) {
    unsigned divisor = 2;
    while (divisor * divisor <= candidate && candidate % divisor) divisor++;
    if (divisor * divisor <= candidate) continue;
    if (found < 8) state[found] = root_fraction(candidate, 2);
    round_constant[found++] = root_fraction(candidate, 3);
  }
}

static uint32_t rotate(uint32_t x, int n) { return x >> n | x << (32 - n); }

static void compress(void) {
  uint32_t w[64];
  for (int i = 0; i < 16; i++)
    w[i] = (uint32_t)block[4 * i] << 24 | block[4 * i + 1] << 16 | block[4 * i + 2] << 8 | block[4 * i + 3];
  for (int i = 16; i < 64; i++) {
    uint32_t x = w[i - 15], y = w[i - 2];
    w[i] = w[i - 16] + (rotate(x, 7) ^ rotate(x, 18) ^ x >> 3) + w[i - 7] + (rotate(y, 17) ^ rotate(y, 19) ^ y >> 10);
  }
  uint32_t a = state[0], b = state[1], c = state[2], d = state[3];
  uint32_t e = state[4], f = state[5], g = state[6], h = state[7];
  for (int i = 0; i < 64; i++) {
    uint32_t first = h + (rotate(e, 6) ^ rotate(e, 11) ^ rotate(e, 25)) + ((e & f) ^ (~e & g)) + round_constant[i] + w[i];
    uint32_t second = (rotate(a, 2) ^ rotate(a, 13) ^ rotate(a, 22)) + ((a & b) ^ (a & c) ^ (b & c));
    h = g, g = f, f = e, e = d + first, d = c, c = b, b = a, a = first + second;
  }
  state[0] += a, state[1] += b, state[2] += c, state[3] += d;
  state[4] += e, state[5] += f, state[6] += g, state[7] += h;
}

static void hash(const uint8_t *data, unsigned length) {
  unsigned blocks = (length + 8) / 64 + 1;
  for (unsigned n = 0; n < blocks; n++) {
    unsigned start = 64 * n, left = start < length ? length - start : 0;
    if (left < 64) memset(block, 0, 64);
    memcpy(block, data + (left ? start : 0), left < 64 ? left : 64);
    if (length - start < 64) block[left] = 0x80;
    if (n + 1 == blocks)
      for (int i = 0; i < 4; i++) block[63 - i] = length * 8 >> 8 * i;
    compress();
  }
}

int main(void) {
  make_constants();
  for (int i = 0; i < MESSAGE_BYTES; i++) message[i] = 'a' + i % 26;
  hash(message, MESSAGE_BYTES);
  uint32_t folded = 0;
  for (int i = 0; i < 8; i++) {
    printf("%08x", state[i]);
    folded ^= state[i];
  }
  putchar('\n');
  return folded;
}

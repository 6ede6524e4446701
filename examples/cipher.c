/* A block cipher: AES-128 (FIPS 197) in CBC mode, there and back. The S-boxes are computed. */
#include <stdio.h>
#include <string.h>

typedef unsigned char byte;
enum { BLOCKS = 12 };
static byte forward[256], inverse[256], keys[176], text[BLOCKS][16];
byte key[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};

static byte twice(byte x) { return x << 1 ^ (x & 0x80 ? 0x1b : 0); }

static void make_boxes(void) {
  byte power[255];
  for (int i = 0, x = 1; i < 255; i++, x ^= twice(x)) power[i] = x;
  forward[0] = 0x63;
  for (int i = 0; i < 255; i++) {
    int reciprocal = power[i ? 255 - i : 0];
    int spread = reciprocal ^ reciprocal << 1 ^ reciprocal << 2 ^ reciprocal << 3 ^ reciprocal << 4;
    forward[power[i]] = spread ^ spread >> 8 ^ 0x63;
  }
  for (int i = 0; i < 256; i++) inverse[forward[i]] = i;
}

static void expand_key(void) {
  memcpy(keys, key, 16);
  for (int i = 16, constant = 1; i < 176; i++) {
    byte previous = i % 16 < 4 ? forward[keys[(i & ~3) - 4 + (i + 1) % 4]] : keys[i - 4];
    if (i % 16 == 0) previous ^= constant, constant = twice(constant);
    keys[i] = keys[i - 16] ^ previous;
  }
}

static void mix_in(byte *state, const byte *other) {
  for (int i = 0; i < 16; i++) state[i] ^= other[i];
}

static void substitute_and_shift(byte *state, const byte *box, int step) {
  byte moved[16];
  for (int i = 0; i < 16; i++) moved[i] = box[state[i * step % 16]];
  memcpy(state, moved, 16);
}

static void mix_columns(byte *state, int backwards) {
  for (byte *column = state; column < state + 16; column += 4) {
    byte a = column[0], b = column[1], c = column[2], d = column[3];
    if (backwards) {
      byte even = twice(twice(a ^ c)), odd = twice(twice(b ^ d));
      a ^= even, b ^= odd, c ^= even, d ^= odd;
    }
    byte all = a ^ b ^ c ^ d;
    column[0] = a ^ all ^ twice(a ^ b);
    column[1] = b ^ all ^ twice(b ^ c);
    column[2] = c ^ all ^ twice(c ^ d);
    column[3] = d ^ all ^ twice(d ^ a);
  }
}

static void encrypt(byte *state) {
  mix_in(state, keys);
  for (int round = 1; round <= 10; round++) {
    substitute_and_shift(state, forward, 5);
    if (round < 10) mix_columns(state, 0);
    mix_in(state, keys + 16 * round);
  }
}

static void decrypt(byte *state) {
  for (int round = 10; round >= 1; round--) {
    mix_in(state, keys + 16 * round);
    if (round < 10) mix_columns(state, 1);
    substitute_and_shift(state, inverse, 13);
  }
  mix_in(state, keys);
}

int main(void) {
  unsigned checksum = 0, wrong = 0;
  make_boxes();
  expand_key();
  for (int n = 0; n < BLOCKS; n++) {
    for (int i = 0; i < 16; i++) text[n][i] = 0x11 * i + n;
    if (n) mix_in(text[n], text[n - 1]);
    encrypt(text[n]);
    for (int i = 0; i < 16; i++) printf("%02x", text[n][i]), checksum = checksum * 33 + text[n][i];
    printf("\n");
  }
  for (int n = BLOCKS - 1; n >= 0; n--) {
    decrypt(text[n]);
    if (n) mix_in(text[n], text[n - 1]);
    for (int i = 0; i < 16; i++) wrong += text[n][i] != (byte)(0x11 * i + n);
  }
  printf("%u bytes came back wrong\n", wrong);
  return checksum + wrong;
}

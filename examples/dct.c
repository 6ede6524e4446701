/* A DCT: an image goes through 8x8 transforms, quantisation and run-length counting, and comes back. */
#include <stdio.h>

enum { SIZE = 32 };
static unsigned char image[SIZE][SIZE], restored[SIZE][SIZE], zigzag[64];
static short basis[8][8];
/* 2048 * cos(k * pi / 16) */
static const short cosine[9] = {2048, 2009, 1892, 1703, 1448, 1138, 784, 400, 0};
int quality = 3;

static void make_tables(void) {
  for (int frequency = 0; frequency < 8; frequency++)
    for (int x = 0; x < 8; x++) {
      int angle = frequency ? (2 * x + 1) * frequency % 32 : 4;
      if (angle > 16) angle = 32 - angle;
      basis[frequency][x] = angle > 8 ? -cosine[16 - angle] : cosine[angle];
    }
  for (int diagonal = 0, n = 0; diagonal < 15; diagonal++)
    for (int k = 0; k <= diagonal; k++) {
      int row = diagonal % 2 ? k : diagonal - k;
      if (row < 8 && diagonal - row < 8) zigzag[n++] = 8 * row + diagonal - row;
    }
}

/* Transforms the rows and writes them as columns, so that two passes do both. */
static void pass(const int *from, int *to, int backwards) {
  for (int row = 0; row < 8; row++)
    for (int out = 0; out < 8; out++) {
      int sum = 2048;
      for (int in = 0; in < 8; in++) sum += from[8 * row + in] * (backwards ? basis[in][out] : basis[out][in]);
      to[8 * out + row] = sum >> 12;
    }
}

static int quantise(int *block) {
  int symbols = 0, run = 0;
  for (int i = 0; i < 64; i++) {
    int step = 4 + quality * i / 4, level = block[zigzag[i]] / step;
    block[zigzag[i]] = level * step;
    if (level) symbols += 1 + run / 16, run = 0;
    else run++;
  }
  return symbols + (run > 0);
}

int main(void) {
  int symbols = 0, error = 0, block[64], middle[64];
  make_tables();
  for (int y = 0; y < SIZE; y++)
    for (int x = 0; x < SIZE; x++) image[y][x] = (x - 14) * (x - 14) + (y - 18) * (y - 18) < 90 ? 220 - 3 * y : 4 * x + y;
  for (int top = 0; top < SIZE; top += 8)
    for (int left = 0; left < SIZE; left += 8) {
      for (int i = 0; i < 64; i++) block[i] = image[top + i / 8][left + i % 8] - 128;
      for (int backwards = 0; backwards < 2; backwards++) {
        pass(block, middle, backwards);
        pass(middle, block, backwards);
        if (!backwards) symbols += quantise(block);
      }
      for (int i = 0; i < 64; i++)
        restored[top + i / 8][left + i % 8] = block[i] < -128 ? 0 : block[i] > 127 ? 255 : block[i] + 128;
    }
  for (int y = 0; y < SIZE; y++)
    for (int x = 0; x < SIZE; x++) error += (image[y][x] - restored[y][x]) * (image[y][x] - restored[y][x]);
  printf("%d symbols for %d pixels, squared error %d\n", symbols, SIZE * SIZE, error);
  return error * 1000 + symbols;
}

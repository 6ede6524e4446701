/* Loops that pipeline: a dot product, an FIR filter, a 3x3 stencil, a matrix product and a histogram. */
#include <stdio.h>

enum { LENGTH = 1024, TAPS = 8, SIDE = 32, ORDER = 40 };
short signal[LENGTH], filtered[LENGTH], taps[TAPS] = {-3, 9, 41, 81, 81, 41, 9, -3};
unsigned char image[SIDE][SIDE], edges[SIDE][SIDE];
short left[ORDER][ORDER], right[ORDER][ORDER];
int histogram[16], rows = 4;

static void fir(void) {
  for (int i = 0; i + TAPS <= LENGTH; i++) {
    int sum = 0;
    for (int tap = 0; tap < TAPS; tap++) sum += taps[tap] * signal[i + tap];
    filtered[i] = sum >> 8;
  }
}

static int dot_product(void) {
  int sum = 0;
  for (int i = 0; i < LENGTH; i++) sum += signal[i] * filtered[i];
  return sum;
}

static void stencil(void) {
  for (int y = 1; y < SIDE - 1; y++)
    for (int x = 1; x < SIDE - 1; x++) {
      int sum = 9 * image[y][x];
      for (int dy = -1; dy <= 1; dy++)
        for (int dx = -1; dx <= 1; dx++) sum -= image[y + dy][x + dx];
      edges[y][x] = sum < 0 ? 0 : sum > 255 ? 255 : sum;
    }
}

static unsigned matrix_product(void) {
  unsigned checksum = 0;
  for (int i = 0; i < rows; i++)
    for (int j = 0; j < ORDER; j++) {
      int sum = 0;
      for (int k = 0; k < ORDER; k++) sum += left[i][k] * right[k][j];
      checksum = checksum * 3 + sum;
    }
  return checksum;
}

int main(void) {
  unsigned noise = 1;
  for (int i = 0; i < ORDER * ORDER; i++) {
    noise = noise * 1664525 + 1013904223;
    signal[i % LENGTH] = (int)noise >> 21, image[i / SIDE % SIDE][i % SIDE] = noise >> 24;
    (&left[0][0])[i] = noise >> 26, (&right[0][0])[i] = noise >> 13 & 63;
  }
  fir();
  stencil();
  /* Most neighbours are equal here, so each count must see the one before it. */
  for (int i = 0; i < SIDE * SIDE; i++) histogram[edges[i / SIDE][i % SIDE] / 16]++;
  unsigned checksum = dot_product() ^ matrix_product();
  for (int i = 0; i < 16; i++) printf("%d ", histogram[i]), checksum = checksum * 5 + histogram[i];
  printf("\nchecksum %u\n", checksum);
  return checksum;
}

/* Loops whose iterations overlap: early exits, unknown trip counts, and dependences through memory. */
#include <stdio.h>
int data[256], links[256], counts[8], total;
volatile int limit = 200, needle = 131, gap = 2;
int main(void) {
  unsigned sum = 0;
  for (int i = 0; i < 256; i++) data[i] = i * 37 & 255, links[i] = (i * 5 + 3) & 255;
  for (int round = 0; round < 12; round++) {
    int n = limit * round / 11, wanted = needle + round, step = gap + round % 3 - 1, i, previous = 0, older = 0;
    for (i = 0; i < n && data[links[i]] != wanted; i++) links[255 - (i & 7)] ^= 1;
    sum = sum * 3 + i;
    for (i = 3; i < n; i++) data[i] = (data[i - 3] * 5 + data[i] + 1) & 255;
    for (i = step; i < n; i++) data[i] = (data[i - step] + i) & 255;
    for (i = 0; i < n; i++) counts[data[i] >> 7]++;
    for (i = 0; i < n; i++) {
      int now = data[data[i]] * data[i] * (i + 1);
      if (now & 64) total += older;
      else if (now == 77 * wanted) break;
      older = previous, previous = now;
    }
    sum = sum * 5 + older + previous + i;
    for (i = round; links[i] > 8 && n--;) i = links[i];
    for (int k = 0; k < round; k++) printf("%d:%d ", data[links[k + i & 255]], k);
    printf("%u %d %d\n", sum, total, counts[1]);
  }
  return sum + total;
}

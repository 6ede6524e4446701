#include <stdint.h>
#include <stdio.h>
#include <string.h>
int a[4] = {1, 2, 3, 4}, b[3] = {5, 6, 7}, c = 8, d = 9, e = 10, f = 11;
short cube[2][3][4];
int *table[] = {a + 1, b, &c, &d, &e, &f}, **last = &table[5];
union { uint64_t whole; uint16_t halves[4]; uint8_t bytes[8]; } view;
struct __attribute__((packed)) Odd { char tag; int value; long long wide; unsigned low : 3; int mid : 17; } odd[3];
struct __attribute__((packed)) Long { uint64_t x : 61, y : 63; int64_t z : 59; } bits;
char raw[32];
volatile int pick = 1;
int main(void) {
  unsigned sum = 0;
  for (int i = 0; i < 6; i++) sum = sum * 3 + (*table[i])++;
  int *either = pick ? a : b;
  either[pick] += **last;
  *(int *)((uintptr_t)b + 4 * pick) ^= 0x55;
  for (int i = 0; i < 24; i++) cube[i / 12][i / 4 % 3][i % 4] = -i;
  view.whole = 0x0123456789abcdefull * pick;
  view.bytes[pick + 2] = cube[pick][2][pick];
  for (int i = 0; i < 3; i++) odd[i] = (struct Odd){i, -i * 70000, view.whole << i, i + 6, -i * 20000};
  int *volatile into_packed = &odd[pick].value;
  *into_packed += 0x01020304;
  sum += odd[1].value + odd[1].tag;
  bits.x = view.whole, bits.y = ~view.whole, bits.z = -pick * 77;
  for (int i = 0; i < 32; i++) raw[i] = i * 9;
  memmove(raw + pick, raw, 20);
  memmove(raw + 8, raw + 8 + 2 * pick, 11 * pick);
  memcpy(raw + 3 * pick, &odd[pick], 13);
  memset(a + 2, 0xfe, 5 * pick);
  *(int *)(raw + 21 * pick) += a[3];
  for (int i = 0; i < 32; i++) sum = sum * 7 + raw[i];
  printf("%d %d %x %lld %d %u %d\n", a[1], b[1], view.halves[pick], odd[2].wide, odd[pick].mid, odd[2].low, (int)(either + 3 - a));
  printf("%llx %llx %lld\n", (unsigned long long)bits.x, (unsigned long long)bits.y, (long long)bits.z);
  return sum;
}

#include <stdio.h>
#include <stdlib.h>
volatile int n = 13;
static int duff(char *to, int count) {
  int turns = (count + 3) / 4, i = 0;
  switch (count % 4) {
    case 0: do { to[i] = i; i++;
    case 3: to[i] = 2 * i; i++;
    case 2: to[i] = 3 * i; i++;
    case 1: to[i] = 4 * i; i++;
    } while (--turns > 0);
  }
  return to[count - 2];
}
static int irreducible(int x) {
  int steps = 0;
  if (x & 1) goto odd;
even:
  x /= 2, steps++;
  if (x <= 1) return steps;
  if (!(x & 1)) goto even;
odd:
  x = 3 * x + 1, steps++;
  goto even;
}
static int threaded(const unsigned char *code) {
  static void *const labels[] = {&&increment, &&twice, &&stop};
  int value = n;
  goto *labels[*code++];
increment: value++; goto *labels[*code++];
twice: value *= 2; goto *labels[*code++];
stop: return value;
}
__attribute__((noinline)) static void leave_at(int i) {
  static int calls;
  if (++calls + i > n) printf("%d calls\n", calls), exit(1000 + calls);
}
int main(void) {
  char buffer[16];
  printf("%d %d %d\n", duff(buffer, n), irreducible(n + 14), threaded((unsigned char[]){0, 1, 1, 0, 2}));
  for (int i = 0;; i++) leave_at(i), leave_at(0), leave_at(-1);
}

#include <stdio.h>
#include <string.h>
volatile long long values[] = {0, 1, -1, 42, -2147483648ll, 0x7fffffffffffffff, -300, 255};
volatile int width = -7;
const char *volatile word = "hardware";
int main(void) {
  for (int i = 0; i < 8; i++) {
    int n = values[i];
    printf("[%d|%5i|%-5d|%+d|% d|%05d|%.3d|%8.3d|%.0d|%*d|%u]\n", n, n, n, n, n, n, n, n, n, width, n, n);
    printf("[%x|%#X|%#010x|%o|%#o|%#.0o|%hhd|%hu|%lld|%016llx|%3c]\n", n, n, n, n, n, n, n, n, values[i], values[i], 'a' + i);
    printf("[%s|%12s|%-12s|%.*s|%*.2s] 100%% \"q\" \\ $x `y` \t\xe9\n", word, word, word, i, word, width, word);
  }
  putchar(0);
  fputs("to stdout\n", stdout);
  fprintf(stderr, "to stderr %d\n", width);
  return puts(word) > 0;
}

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
char line[] = " -0x1f,077;;Mixed Case 99999999999", copy[40];
static int by_value(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }
int main(void) {
  int numbers[12], classes = 0;
  char *end;
  for (int i = 0; i < 12; i++) numbers[i] = rand() % 100;
  qsort(numbers, 12, sizeof *numbers, by_value);
  for (int i = 0; i < 12; i++) printf("%d ", numbers[i]);
  printf("%d\n", *(int *)bsearch(numbers + 4, numbers, 12, sizeof *numbers, by_value));
  for (int c = -1; c < 130; c++)
    classes = classes * 3 + isalpha(c) + isdigit(c) + isspace(c) + ispunct(c) + isxdigit(c) + iscntrl(c) + isalnum(c) + toupper(c);
  long first = strtol(line, &end, 0);
  printf("%ld %ld %d %s\n", first, strtol(strrchr(line, ' '), 0, 10), atoi(end + 1), strstr(line, "Case"));
  strncat(strncpy(copy, strchr(line, 'M'), 5), line, 3);
  printf("%s %d %d %d\n", copy, (int)strspn(line, " -0x"), (int)strcspn(line, ";"), strncmp(copy, "Mixer", 4));
  bcopy(copy, copy + 1, 4);
  printf("%s %s %d\n", index(copy, 'i'), rindex(line, ';'), !bcmp(copy + 1, index(line, 'M'), 4));
  for (char *part = strtok(line, ",; "); part; part = strtok(0, ",; ")) puts(part);
  return classes;
}

#include <stdarg.h>
#include <stdio.h>
const char *volatile formats[] = {"%d|%5x|%-6s|%8.3f|%c\n", "%+05i|%#o|%.2s|%e|%3c\n", "%hhu|%#X|%7s|%g|%-3c%%\n"};
static int report(const char *format, ...) {
  va_list list;
  va_start(list, format);
  int length = vprintf(format, list);
  va_end(list);
  return length;
}
int main(void) {
  char buffer[24];
  int total = 0;
  for (int i = 0; i < 3; i++) total += report(formats[i], -300 * i, 255 + i, "text", 99.9996 * (i + 1), 'x');
  total += snprintf(buffer, sizeof buffer, "%lld and then %.0f more", -123456789012345ll, 2.5);
  puts(buffer);
  return total;
}

/* Runs a program natively, and writes all 32 bits of its result to the file named by the last argument. */
#define _DEFAULT_SOURCE
#include <stdio.h>
#include <stdlib.h>

int __sl_main(void);

static void record(int status, void *path) {
  FILE *file = fopen(path, "w");
  if (file) fprintf(file, "%u", status), fclose(file);
}

int main(int count, char **arguments) {
  on_exit(record, arguments[count - 1]);
  exit(__sl_main());
}

/* Runs a kernel's test, and writes each call to the file named by the last argument: where the output stands, the
   scalars, and each array's address and bytes; then the result, where the output stands, and each array again. */
#define _FILE_OFFSET_BITS 64
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

int __sl_main(void);

static int record, depth, arrays;
static struct { const char *start; uint64_t size; } known[ARRAYS + 1];

void __sl_call_scalar(uint64_t value) {
  if (depth == 1) write(record, &value, sizeof value);
}

static void put_position(void) {
  fflush(stdout);
  __sl_call_scalar(lseek(1, 0, SEEK_CUR));
}

/* The test's array may be shorter than declared. Bytes that cannot be read are recorded as zeros. */
static void put_bytes(const char *start, uint64_t size) {
  for (ssize_t written; size && (written = write(record, start, size)) > 0; size -= written) start += written;
  ftruncate(record, lseek(record, size, SEEK_CUR));
}

void __sl_call_begins(void) {
  if (++depth == 1) arrays = 0, put_position();
}

void __sl_call_array(const char *start, uint64_t size) {
  if (depth != 1) return;
  known[arrays].start = start, known[arrays++].size = size;
  __sl_call_scalar((uintptr_t)start);
  put_bytes(start, size);
}

void __sl_call_ends(uint64_t result) {
  if (depth == 1) {
    __sl_call_scalar(result);
    put_position();
    for (int i = 0; i < arrays; i++) put_bytes(known[i].start, known[i].size);
  }
  depth--;
}

int main(int count, char **arguments) {
  record = open(arguments[count - 1], O_WRONLY | O_CREAT | O_TRUNC, 0600);
  exit(__sl_main());
}

/* Sorts: the same records by quicksort, heapsort and radix sort, which must agree. */
#include <stdio.h>
#include <string.h>

enum { COUNT = 200 };
typedef struct {
  unsigned short key, origin;
} Record;

static Record input[COUNT], sorted[3][COUNT], spare[COUNT];
unsigned seed = 2463534242u;

static int precedes(Record a, Record b) { return a.key != b.key ? a.key < b.key : a.origin < b.origin; }

static void swap(Record *a, Record *b) {
  Record kept = *a;
  *a = *b;
  *b = kept;
}

static void quicksort(Record *first, Record *end) {
  if (end - first < 2) return;
  Record *border = first;
  swap(first + (end - first) / 2, end - 1);
  for (Record *at = first; at < end - 1; at++)
    if (precedes(*at, end[-1])) swap(at, border++);
  swap(border, end - 1);
  quicksort(first, border);
  quicksort(border + 1, end);
}

static void sift(Record *heap, int parent, int count) {
  for (int child; (child = 2 * parent + 1) < count; parent = child) {
    child += child + 1 < count && precedes(heap[child], heap[child + 1]);
    if (!precedes(heap[parent], heap[child])) break;
    swap(heap + parent, heap + child);
  }
}

static void heapsort(Record *records) {
  for (int i = COUNT / 2; i-- > 0;) sift(records, i, COUNT);
  for (int i = COUNT; --i > 0; sift(records, 0, i)) swap(records, records + i);
}

static void radix_sort(Record *records) {
  for (int shift = 0; shift < 12; shift += 4) {
    int start[17] = {0};
    for (int i = 0; i < COUNT; i++) start[(records[i].key >> shift & 15) + 1]++;
    for (int digit = 1; digit < 16; digit++) start[digit] += start[digit - 1];
    for (int i = 0; i < COUNT; i++) spare[start[records[i].key >> shift & 15]++] = records[i];
    memcpy(records, spare, sizeof spare);
  }
}

int main(void) {
  for (int i = 0; i < COUNT; i++) {
    seed ^= seed << 13, seed ^= seed >> 17, seed ^= seed << 5;
    input[i] = (Record){seed % 1000, i};
  }
  for (int method = 0; method < 3; method++) memcpy(sorted[method], input, sizeof input);
  quicksort(sorted[0], sorted[0] + COUNT);
  heapsort(sorted[1]);
  radix_sort(sorted[2]);
  int agree = !memcmp(sorted[0], sorted[1], sizeof input) && !memcmp(sorted[0], sorted[2], sizeof input);
  unsigned checksum = agree;
  for (int i = 0; i < COUNT; i++) checksum = checksum * 17 + sorted[0][i].origin;
  printf("least %u, median %u, greatest %u; the methods %s\n", sorted[0][0].key, sorted[1][COUNT / 2].key,
         sorted[2][COUNT - 1].key, agree ? "agree" : "differ");
  return checksum;
}

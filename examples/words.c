/* Strings: counts the words of a text in a hash table of linked entries, and finds the nearest word to some typos. */
#include <ctype.h>
#include <stdio.h>
#include <string.h>

enum { LONGEST = 16, BUCKETS = 16, MOST_WORDS = 64 };
typedef struct Entry {
  struct Entry *next;
  int count;
  char word[LONGEST];
} Entry;

char text[] = "A value that holds still needs no register. A path that has three cycles may take three cycles; "
              "a loop that runs often needs a pipeline, and a loop that runs once needs only to be small. "
              "The profile says which loop is which, and the proof says that each path holds.";
static const char *const typos[] = {"regsiter", "pipelin", "cycels", "prove"};
static Entry entries[MOST_WORDS], *buckets[BUCKETS];
static int used;

static Entry *find(const char *word) {
  unsigned hash = 0;
  for (const char *at = word; *at; at++) hash = hash * 31 + *at;
  Entry **link = &buckets[hash % BUCKETS];
  while (*link && strcmp((*link)->word, word)) link = &(*link)->next;
  if (!*link) strcpy((*link = &entries[used++])->word, word);
  return *link;
}

static int distance(const char *a, const char *b) {
  int row[LONGEST], length = strlen(b);
  for (int j = 0; j <= length; j++) row[j] = j;
  for (; *a; a++)
    for (int j = 1, corner = row[0]++, left = corner + 1; j <= length; j++) {
      int above = row[j], best = corner + (*a != b[j - 1]);
      if (above + 1 < best) best = above + 1;
      if (left + 1 < best) best = left + 1;
      corner = above, left = row[j] = best;
    }
  return row[length];
}

int main(void) {
  char word[LONGEST];
  int length = 0, checksum = 0;
  for (const char *at = text; *at; at++) {
    if (isalpha(*at)) word[length++] = tolower(*at);
    else if (length) word[length] = 0, length = 0, find(word)->count++;
  }
  for (Entry *entry = entries; entry < entries + used; entry++)
    if (entry->count > 2) printf("%-10s%2d\n", entry->word, entry->count), checksum += entry->count;
  for (unsigned i = 0; i < sizeof typos / sizeof *typos; i++) {
    int nearest = 0, least = LONGEST;
    for (int k = 0; k < used; k++) {
      int edits = distance(typos[i], entries[k].word);
      if (edits < least) nearest = k, least = edits;
    }
    printf("%10s -> %s (%d)\n", typos[i], entries[nearest].word, least);
    checksum = checksum * 64 + nearest;
  }
  return checksum;
}

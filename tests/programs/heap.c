#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
typedef struct Node { struct Node *left, *right; int key; } Node;
volatile int count = 20;
static Node *insert(Node *node, int key) {
  if (!node) node = calloc(1, sizeof *node), node->key = key;
  else if (key < node->key) node->left = insert(node->left, key);
  else node->right = insert(node->right, key);
  return node;
}
static unsigned drain(Node *node, unsigned sum) {
  if (!node) return sum;
  sum = drain(node->right, drain(node->left, sum) * 5 + node->key);
  free(node);
  return sum;
}
static int windows(int size) {
  int sum = 0;
  for (int round = 1; round < 300; round += 13) {
    int window[size + round][2];
    for (int i = 0; i < size; i++) window[i][round & 1] = i * round;
    sum += window[size / 2][round & 1] + sizeof window;
  }
  return sum;
}
int main(void) {
  unsigned sum = windows(count);
  for (int round = 0; round < 3; round++) {
    Node *root = 0;
    char *large = malloc(40000);
    assert(large);
    large[39999] = round;
    for (int i = 0; i < count; i++) root = insert(root, (i * 7 + round) % 23);
    sum = drain(root, sum) + large[39999];
    free(large);
  }
  char *text = realloc(strdup("grown"), 100);
  puts(strcat(text, " in place or not"));
  return sum;
}

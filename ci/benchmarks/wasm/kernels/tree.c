// Builds, walks and frees binary trees: calls and the allocator.
#include "kernel.h"

typedef struct Tree {
  struct Tree *left, *right;
  uint32_t value;
} Tree;

static Tree* grow_tree(int depth, uint32_t value) {
  Tree* tree = malloc(sizeof *tree);
  tree->value = value;
  tree->left = depth ? grow_tree(depth - 1, 2 * value) : 0;
  tree->right = depth ? grow_tree(depth - 1, 2 * value + 1) : 0;
  return tree;
}

static uint32_t fell_tree(Tree* tree) {
  uint32_t digest = tree->left ? fell_tree(tree->left) * 3 + fell_tree(tree->right) : tree->value;
  free(tree);
  return digest;
}

int main(void) {
  uint32_t digest = 0;
  for (int round = 0; round < 400; round++) digest += fell_tree(grow_tree(13, next_random()));
  return printf("%u\n", digest) < 0;
}

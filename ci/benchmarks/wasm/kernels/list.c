// Merge-sorts linked lists.
#include "kernel.h"

typedef struct Link {
  struct Link* next;
  uint32_t key;
} Link;

static Link* sort_list(Link* list) {
  if (!list || !list->next) return list;
  Link* middle = list;
  for (Link* fast = list->next; fast && fast->next; fast = fast->next->next) middle = middle->next;
  Link* second = middle->next;
  middle->next = 0;
  Link *a = sort_list(list), *b = sort_list(second), *head = 0, **tail = &head;
  for (; a && b; tail = &(*tail)->next) {
    if (a->key <= b->key) *tail = a, a = a->next;
    else *tail = b, b = b->next;
  }
  *tail = a ? a : b;
  return head;
}

int main(void) {
  Link* list = 0;
  for (int i = 0; i < 5000; i++) {
    Link* link = malloc(sizeof *link);
    link->next = list, list = link;
  }
  uint32_t digest = 0;
  for (int round = 0; round < 250; round++) {
    for (Link* link = list; link; link = link->next) link->key = next_random();
    list = sort_list(list);
    for (Link* link = list; link; link = link->next) digest = digest * 31 + link->key;
  }
  return printf("%u\n", digest) < 0;
}

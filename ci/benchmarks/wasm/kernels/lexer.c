// Counts tokens with a state machine.
#include "kernel.h"

int main(void) {
  enum { N = 1 << 16 };
  enum { SPACE, WORD, NUMBER, STRING, ESCAPE, COMMENT, STATES } state = SPACE;
  static const char* const pieces[] = {"while ", "counter_1", " = ", "31415", ";\n", "\"a \\\" b\"", "# note\n", "(x)"};
  static char text[N + 16];
  for (int size = 0; size < N;) size += strlen(strcpy(text + size, pieces[next_random() % 8]));
  uint32_t counts[STATES] = {0}, hash = 0;
  for (int round = 0; round < 600; round++)
    for (const char* next = text; *next; next++) {
      char c = *next;
      int digit = c >= '0' && c <= '9', letter = (c >= 'a' && c <= 'z') || c == '_';
      switch (state) {
        case SPACE: counts[state = letter ? WORD : digit ? NUMBER : c == '"' ? STRING : c == '#' ? COMMENT : SPACE]++; break;
        case WORD: if (letter || digit) hash = hash * 33 + c; else state = SPACE; break;
        case NUMBER: if (digit) hash += c - '0'; else state = SPACE; break;
        case STRING: state = c == '\\' ? ESCAPE : c == '"' ? SPACE : STRING; break;
        case ESCAPE: state = STRING; break;
        default: if (c == '\n') state = SPACE;
      }
    }
  return printf("%u %u %u %u\n", counts[WORD], counts[NUMBER], counts[STRING], hash) < 0;
}

// Runs a stack machine, which counts the steps of Collatz sequences.
#include "kernel.h"

enum { PUSH, GET, SET, ADD, MULTIPLY, HALVE, ODD, LESS, JUMP_IF, JUMP, STOP };

__attribute__((noinline)) static uint32_t interpret(const volatile uint8_t* code, uint32_t input) {
  uint32_t stack[8], *top = stack, variables[2] = {input, 0};
  for (int counter = 0;;) switch (code[counter++]) {
      case PUSH: *++top = code[counter++]; break;
      case GET: *++top = variables[code[counter++]]; break;
      case SET: variables[code[counter++]] = *top--; break;
      case ADD: top--, *top += top[1]; break;
      case MULTIPLY: top--, *top *= top[1]; break;
      case HALVE: *top >>= 1; break;
      case ODD: *top &= 1; break;
      case LESS: top--, *top = *top < top[1]; break;
      case JUMP_IF: counter = *top-- ? code[counter] : counter + 1; break;
      case JUMP: counter = code[counter]; break;
      default: return variables[1];
    }
}

int main(void) {
  static const uint8_t collatz[] = {
      GET, 0, PUSH, 2, LESS, JUMP_IF, 38,            // 0
      GET, 1, PUSH, 1, ADD, SET, 1,                  // 7
      GET, 0, ODD, JUMP_IF, 26,                      // 14
      GET, 0, HALVE, SET, 0, JUMP, 0,                // 19
      GET, 0, PUSH, 3, MULTIPLY, PUSH, 1, ADD,       // 26
      SET, 0, JUMP, 0, STOP,                         // 34
  };
  uint32_t steps = 0;
  for (uint32_t n = 1; n < 40000; n++) steps += interpret(collatz, n);
  return printf("%u\n", steps) < 0;
}

#include <stddef.h>
#include <stdint.h>

struct Table {
  uint8_t skipped, byte;
  uint16_t half;
  uint32_t word;
  double number;
  uint8_t gap[5000];
  uint64_t far[3];
};

static const Table table = {1, 3, 0x3000, 0x1000000, 2.5, {}, {7, 8, 11}};

// Not every system mangles these, and each is also a word of some assembly language.
extern "C" inline const uint8_t lo[] = {0, 1, 9}, x8[] = {0, 2, 9}, a0[] = {0, 4, 9};

// CRC-32, Adler-32 and FNV-1a, a byte at a time.
#include "kernel.h"

int main(void) {
  enum { N = 1 << 16 };
  static uint8_t data[N];
  static uint32_t table[256];
  for (int i = 0; i < N; i++) data[i] = next_random();
  for (uint32_t i = 0; i < 256; i++) {
    table[i] = i;
    for (int bit = 0; bit < 8; bit++) table[i] = table[i] >> 1 ^ (table[i] & 1 ? 0xedb88320 : 0);
  }
  uint32_t crc = ~0u, low = 1, high = 0;
  uint64_t fnv = 0xcbf29ce484222325;
  for (int round = 0; round < 400; round++) {
    for (int i = 0; i < N; i++) crc = table[(crc ^ data[i]) & 255] ^ crc >> 8;
    for (int i = 0; i < N; i++) fnv = (fnv ^ data[i]) * 0x100000001b3;
    for (int block = 0; block < N; block += 4096, low %= 65521, high %= 65521)
      for (int i = block; i < block + 4096; i++) low += data[i], high += low;
  }
  return printf("%x %x %llx\n", crc, high << 16 | low, (unsigned long long)fnv) < 0;
}

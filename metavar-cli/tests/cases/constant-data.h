__attribute__((noinline)) static u64 recursive_fibonacci(u64 n) {
  return n < 2 ? n : recursive_fibonacci(n - 1) + recursive_fibonacci(n - 2);
}

static u64 threaded(u64 operation, u64 x) {
  static const void* const handlers[] = {&&negate, &&twice, &&square};
  goto* handlers[operation];
negate:
  return -x;
twice:
  return 2 * x;
square:
  return x * x;
}

__attribute__((noinline)) static u64 switched(u64 operation, u64 x) {
  switch (operation) {
    case 0: return x + 17;
    case 1: return x * x;
    case 2: return x ^ 0x55;
    case 3: return x << 3;
    case 4: return x / 3;
    case 5: return x % 7;
    default: return 0;
  }
}

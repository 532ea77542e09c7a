// Registers, as the reference has them: an array in memory.
u64 __mv_address;

template <class __T>
static __T get(unsigned __n) {
  unsigned __index = (__mv_is_float<__T> ? 32 : __MV_PINNED) + __n;
  __mv_now.__read[__builtin_ctz(sizeof(__T))] |= (u64)1 << __index;
  return __mv_from_bits<__T>(__mv_now.__registers[__index]);
}

template <class __T>
static void set(unsigned __n, __T __value) {
  unsigned __index = (__mv_is_float<__T> ? 32 : __MV_PINNED) + __n;
  __mv_now.__registers[__index] = __mv_to_bits(__value);
  if constexpr (__mv_is_float<__T>) {
    __mv_now.__set[sizeof(__T) == 8] |= (u64)1 << __n;
    __mv_now.__set[sizeof(__T) != 8] &= ~((u64)1 << __n);
  }
}

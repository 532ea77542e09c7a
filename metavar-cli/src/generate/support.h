// The wrapper's own machinery. Every variant pays for each line here, so it stays thin.
#ifndef __OPTIMIZE__
#error stencils cannot be built at -O0: registers and exits are resolved by the optimizer
#endif

// Without debug information of its own, what is inlined belongs to the line that called it.
#define __MV_INLINE [[__gnu__::__always_inline__, __gnu__::__nodebug__]]

// A note to the assembly stage. A string directive passes through clang untouched on every target.
#define __MV_MARK(text) ".ascii \"mv." text "\""

// Survives only if the optimizer cannot prove it unreachable, and then stops the build.
#define __MV_FAULT(kind, n, line) __asm__ volatile(__MV_MARK(kind " %0 %1") : : "X"((unsigned)n), "X"(line))

enum class __mv_exit : int {};

#ifdef __MV_RENAMING
// A metavar that can pick a register and do nothing else. To pick one by a plain number leaves a
// mark, since renaming would move that register too.
struct __mv_opaque { unsigned __value; };
struct __mv_number {
  unsigned __value;
  __MV_INLINE __mv_number(__mv_opaque __var) : __value(__var.__value) {}
  __MV_INLINE __mv_number(unsigned __n) : __value(__n) { __asm__ volatile(__MV_MARK("fixed")); }
  __MV_INLINE operator unsigned() const { return __value; }
};
#else
typedef unsigned __mv_number;
#endif

template <class __T>
constexpr bool __mv_is_float = __is_same(__remove_cv(__T), f32) || __is_same(__remove_cv(__T), f64);

template <class __T>
__MV_INLINE inline u64 __mv_zero_extend(__T __value) {
  static_assert(sizeof(__T) <= 8, "a register holds at most 64 bits");
  if constexpr (sizeof(__T) == 8) return (u64)__value;
  else return (u64)__value & ((u64)-1 >> (64 - 8 * sizeof(__T)));
}

// An asm statement is opaque, so clang assumes nothing of the value, as it would of a symbol's.
template <class __T, int __index>
__MV_INLINE inline __T __mv_hole() {
  __typeof__(__builtin_choose_expr(sizeof(__T) == 8, u64(), u32())) __bits;
  __asm__(__MV_MARK("hole %c1 %0") : "=r"(__bits) : "i"(__index));
  if constexpr (__mv_is_float<__T>) return __builtin_bit_cast(__T, __bits);
  else return (__T)__bits;
}

// A narrow pinned register passes through for free unless the body assigns it.
template <class __T>
__MV_INLINE inline u64 __mv_repin(__T __now, u64 __before) {
  bool __same = __now == (__T)__before;
  return __builtin_constant_p(__same) && __same ? __before : __mv_zero_extend(__now);
}

#ifdef __MV_VECTOR_FLOATS
// In a vector, an f32 is one lane away; in a double it would cost two moves an operation.
typedef f64 __mv_float __attribute__((__vector_size__(16)));
#else
typedef f64 __mv_float;
#endif

template <class __T>
struct __mv_lanes {
  typedef __T __type __attribute__((__vector_size__(sizeof(__mv_float))));
};

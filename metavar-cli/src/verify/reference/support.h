// Holes, as the reference has them: values that it reads at run time.
__mv_state __mv_now;

enum class __mv_exit : int {};

#define __MV_FAULT(...) __mv_undefined()
#define __MV_UNTRACED [[__gnu__::__noinline__, _Clang::__no_sanitize__("coverage", "undefined", "kernel-address")]]

template <class __T>
constexpr bool __mv_is_float = __is_same(__remove_cv(__T), f32) || __is_same(__remove_cv(__T), f64);

template <class __T>
[[__gnu__::__always_inline__]] inline __T __mv_from_bits(u64 __bits) {
  if constexpr (!__mv_is_float<__T>) return (__T)__bits;
  else if constexpr (sizeof(__T) == 4) return __builtin_bit_cast(f32, (u32)__bits);
  else return __builtin_bit_cast(f64, __bits);
}

template <class __T>
[[__gnu__::__always_inline__]] inline u64 __mv_to_bits(__T __value) {
  if constexpr (!__mv_is_float<__T>) return (u64)__value << (64 - 8 * sizeof(__T)) >> (64 - 8 * sizeof(__T));
  else if constexpr (sizeof(__T) == 4) return __builtin_bit_cast(u32, __value);
  else return __builtin_bit_cast(u64, __value);
}

// Fills a function hole. Its result depends on all the calls so far, which it records in memory.
template <class __Result, class... __Parameters>
struct __mv_stand_in {
  template <class __T>
  __MV_UNTRACED static void __note(__T __value) {
    if constexpr (__mv_is_float<__T>) __mv_record(__value == __value ? __mv_to_bits(__value) : 1);
    else if constexpr (__is_scalar(__T) && sizeof(__T) <= 8) __mv_record(__mv_to_bits(__value));
  }

  __MV_UNTRACED static __Result __call(__Parameters... __arguments) {
    (__note(__arguments), ...);
    u64 __answer = __mv_answer(__is_pointer(__Result));
    if constexpr (__is_floating_point(__Result)) return (__Result)(i32)__answer / 4;
    else if constexpr (__is_scalar(__Result)) return (__Result)__answer;
    else return __Result();
  }

  __MV_UNTRACED __MV_STENCIL_ABI static __Result __call_from_stencil(__Parameters... __arguments) {
    return __call(__arguments...);
  }
};

template <class __T>
struct __mv_filler {
  [[__gnu__::__always_inline__]] static __T __fill(u64& __hole) { return __mv_from_bits<__T>(__hole); }
};

template <class __Result, class... __Parameters>
struct __mv_filler<__Result (*)(__Parameters...)> {
  static auto __fill(u64& __hole) {
    __hole = (u64)__mv_stand_in<__Result, __Parameters...>::__call_from_stencil;
    return __mv_stand_in<__Result, __Parameters...>::__call;
  }
};

template <class __T, int __index>
[[__gnu__::__always_inline__]] inline __T __mv_hole() {
  return __mv_filler<__T>::__fill(__mv_now.__holes[__index]);
}

// For `verify.assume`. It is never false: the reference stops, and a better input is sought.
inline bool points_to_scratch(const volatile void* __pointer, u64 __bytes) {
  __mv_need_scratch(__pointer, __bytes);
  return true;
}
inline bool points_to_scratch(u64 __address, u64 __bytes) { return points_to_scratch((void*)__address, __bytes); }

// Members of the struct in which helpers and bodies live. Inlining dissolves it into registers.
u64 __mv_r[__MV_INT + 1];
__mv_float __mv_f[__MV_FLOAT + 1];
// The registers that survive some exit, as bit masks.
u64 __mv_int_kept, __mv_float_kept;
// Where a computed exit leads.
u64 __mv_address;

template <class __T>
__MV_INLINE __T get(__mv_number __n, int __line = __builtin_LINE()) const {
  static_assert(sizeof(__T) <= 8, "a register holds at most 64 bits");
  if constexpr (__mv_is_float<__T>) {
    using __lanes = typename __mv_lanes<__remove_cv(__T)>::__type;
    if (__n < __MV_FLOAT) return __builtin_bit_cast(__lanes, __mv_f[__n])[0];
    __MV_FAULT("float", __n, __line);
  } else {
    static_assert(!__is_floating_point(__T), "a float register holds an f32 or an f64");
    __MV_GET_RESERVED
    if (__n < __MV_INT) return (__T)__mv_r[__n];
    __MV_FAULT("int", __n, __line);
  }
  return __T();
}

template <class __T>
__MV_INLINE void set(__mv_number __n, __T __value, int __line = __builtin_LINE()) {
  if constexpr (__mv_is_float<__T>) {
    typename __mv_lanes<__remove_cv(__T)>::__type __lanes;
    __lanes[0] = __value;
    if (__n < __MV_FLOAT && __mv_float_kept >> __n & 1) __mv_f[__n] = __builtin_bit_cast(__mv_float, __lanes);
    else __MV_FAULT("float", __n, __line);
  } else {
    static_assert(!__is_floating_point(__T), "a float register holds an f32 or an f64");
    if (__n < __MV_INT && __mv_int_kept >> __n & 1) __mv_r[__n] = __mv_zero_extend(__value);
    else __MV_FAULT("int", __n, __line);
    __MV_SET_RESERVED
  }
}

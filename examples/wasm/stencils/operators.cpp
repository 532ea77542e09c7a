// WebAssembly's operators, on values. An i32 in a register is always zero-extended.

template <class T>
T read(const u8* address) {
  T value;
  __builtin_memcpy(&value, address, sizeof value);
  return value;
}

template <class T>
void write(u8* address, T value) {
  __builtin_memcpy(address, &value, sizeof value);
}

template <class T>
auto to_bits(T x) {
  if constexpr (sizeof(T) == 4) return __builtin_bit_cast(u32, x);
  else return __builtin_bit_cast(u64, x);
}

// Lets clang choose the shorter instructions that there are for zero.
template <Size size>
i32 immediate(i32 k) {
  return size == Size::Zero ? 0 : k;
}

u8* slot(u64 at) { return frame - FRAME_BIAS + at; }

template <Area area>
u8* word_address(u64 at) {
  if constexpr (area == Area::Frame) return slot(at);
  else if constexpr (area == Area::Context) return (u8*)context + at;
  else return read<u8*>((u8*)context + at);
}

// Reads an `M`, and extends it to 64 bits if `wide` and otherwise to 32.
template <class M, bool wide>
auto load_extended(const u8* address) {
  if constexpr (wide) return (i64)read<M>(address);
  else if constexpr (sizeof(M) < 4) return (i32)read<M>(address);
  else return read<M>(address);
}

template <Binary op, class T>
T apply(T a, T b) {
  auto bits = to_bits(a);
  [[maybe_unused]] constexpr unsigned top = sizeof(T) * 8 - 1;
  if constexpr (op == Binary::Add) return a + b;
  else if constexpr (op == Binary::Sub) return a - b;
  else if constexpr (op == Binary::Mul) return a * b;
  else if constexpr (op == Binary::Div) return a / b;
  else if constexpr (op == Binary::And) return a & b;
  else if constexpr (op == Binary::Or) return a | b;
  else if constexpr (op == Binary::Xor) return a ^ b;
  else if constexpr (op == Binary::Shl) return bits << (b & top);
  else if constexpr (op == Binary::ShrS) return a >> (b & top);
  else if constexpr (op == Binary::ShrU) return bits >> (b & top);
  else if constexpr (op == Binary::Rotl) return bits << (b & top) | bits >> (-b & top);
  else if constexpr (op == Binary::Rotr) return bits >> (b & top) | bits << (-b & top);
  else if constexpr (op == Binary::Copysign) return __builtin_elementwise_copysign(a, b);
  else if constexpr (op == Binary::MinU) return bits < to_bits(b) ? a : b;
  else if constexpr (op == Binary::MaxU) return bits > to_bits(b) ? a : b;
  else if constexpr (!__is_floating_point(T)) return (op == Binary::Min ? a < b : a > b) ? a : b;
  else {
    // Equal operands may be zeroes of either sign; the sum of unordered ones is a quiet NaN.
    constexpr bool min = op == Binary::Min;
    if (__builtin_isunordered(a, b)) [[unlikely]] return a + b;
    if (a == b) [[unlikely]] return __builtin_bit_cast(T, min ? bits | to_bits(b) : bits & to_bits(b));
    return (min ? a < b : a > b) ? a : b;
  }
}

template <Relation relation, class T>
bool holds(T a, T b) {
  if constexpr (relation == Relation::Eq) return a == b;
  else if constexpr (relation == Relation::Ne) return a != b;
  else if constexpr (relation == Relation::Lt) return a < b;
  else if constexpr (relation == Relation::Le) return a <= b;
  else if constexpr (relation == Relation::Gt) return a > b;
  else if constexpr (relation == Relation::Ge) return a >= b;
  else if constexpr (relation == Relation::Below) return to_bits(a) < to_bits(b);
  else if constexpr (relation == Relation::BelowEq) return to_bits(a) <= to_bits(b);
  else if constexpr (relation == Relation::Above) return to_bits(a) > to_bits(b);
  else if constexpr (relation == Relation::AboveEq) return to_bits(a) >= to_bits(b);
  else if constexpr (relation == Relation::AnyBit) return (a & b) != 0;
  else if constexpr (relation == Relation::NoBit) return (a & b) == 0;
  else if constexpr (relation == Relation::NotLt) return !(a < b);
  else return !(a <= b);
}

// Whether `x`, less its fraction, is at least the least `I`. False for a NaN.
template <class I, class F>
bool reaches_min(F x) {
  constexpr F min = __is_signed(I) ? -F(1ull << (sizeof(I) * 8 - 1)) : 0;
  if constexpr (min - 1 == min) return x >= min;
  else return x > min - 1;
}

template <class I, class F>
bool within_max(F x) {
  return x < F(1ull << (sizeof(I) * 8 - 1)) * (__is_signed(I) ? 1 : 2);
}

template <class I, class F>
I saturate(F x) {
  constexpr I min = __is_signed(I) ? I(1ull << (sizeof(I) * 8 - 1)) : 0;
  if (!reaches_min<I>(x)) [[unlikely]] return x != x ? 0 : min;
  if (!within_max<I>(x)) [[unlikely]] return ~min;
  return I(x);
}

template <Unary op, class To, class From>
To convert(From x) {
  constexpr int width = sizeof(From) * 8;
  if constexpr (op == Unary::Clz) return __builtin_clzg(to_bits(x), width);
  else if constexpr (op == Unary::Ctz) return __builtin_ctzg(to_bits(x), width);
  else if constexpr (op == Unary::Popcnt) return __builtin_popcountg(to_bits(x));
  else if constexpr (op == Unary::Extend8) return i8(x);
  else if constexpr (op == Unary::Extend16) return i16(x);
  else if constexpr (op == Unary::Abs) return __builtin_elementwise_abs(x);
  else if constexpr (op == Unary::Neg) return -x;
  else if constexpr (op == Unary::Ceil) return __builtin_elementwise_ceil(x);
  else if constexpr (op == Unary::Floor) return __builtin_elementwise_floor(x);
  else if constexpr (op == Unary::Trunc) return __builtin_elementwise_trunc(x);
  else if constexpr (op == Unary::Nearest) return __builtin_elementwise_roundeven(x);
  else if constexpr (op == Unary::Sqrt) return __builtin_elementwise_sqrt(x);
  else if constexpr (op == Unary::Cast) return To(x);
  else if constexpr (op == Unary::CastUnsigned) return To(to_bits(x));
  else if constexpr (op == Unary::Reinterpret) return __builtin_bit_cast(To, x);
  else if constexpr (op == Unary::Saturate) return saturate<To>(x);
  else return saturate<__make_unsigned(To)>(x);
}

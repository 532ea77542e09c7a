// What the bodies in lang.toml share.

template <Op op>
u64 apply(u64 a, u64 b) {
  switch (op) {
    case Op::Add: return a + b;
    case Op::Sub: return a - b;
    case Op::Mul: return a * b;
    case Op::And: return a & b;
    case Op::Or: return a | b;
    case Op::Xor: return a ^ b;
    case Op::Shl: return a << (b & 63);
    case Op::ShrSigned: return (i64)a >> (b & 63);
    case Op::ShrUnsigned: return a >> (b & 63);
  }
}

template <RealOp op, class T>
T apply_real(T a, T b) {
  switch (op) {
    case RealOp::Add: return a + b;
    case RealOp::Sub: return a - b;
    case RealOp::Mul: return a * b;
    case RealOp::Div: return a / b;
  }
}

template <Test test>
bool holds(u64 a, u64 b) {
  switch (test) {
    case Test::Eq: return a == b;
    case Test::Ne: return a != b;
    case Test::Lt: return (i64)a < (i64)b;
    case Test::Ge: return (i64)a >= (i64)b;
    case Test::Le: return (i64)a <= (i64)b;
    case Test::Gt: return (i64)a > (i64)b;
    case Test::Below: return a < b;
    case Test::NotBelow: return a >= b;
    case Test::NotAbove: return a <= b;
    case Test::Above: return a > b;
  }
}

// Programs may load and store at any alignment.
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
void add_to(u8* address, T value) {
  write<T>(address, read<T>(address) + value);
}

// What a register holds a T as: an integer is extended according to its sign.
template <class T>
using Held = decltype(__builtin_choose_expr(__is_floating_point(T), T(), u64()));

template <int b>
u8* base() {
  if constexpr (b == frame_base) return frame;
  else return get<u8*>(b);
}

// An element of the array that the pointer in a slot points to.
template <class T>
T element_of(u64 slot, u64 index) {
  return read<T>(read<u8*>(frame + slot) + index * sizeof(T));
}

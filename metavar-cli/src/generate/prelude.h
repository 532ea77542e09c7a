// What headers and bodies see. The spec may not use names that begin with two underscores.
using i8 = __INT8_TYPE__;
using i16 = __INT16_TYPE__;
using i32 = __INT32_TYPE__;
using i64 = __INT64_TYPE__;
using u8 = __UINT8_TYPE__;
using u16 = __UINT16_TYPE__;
using u32 = __UINT32_TYPE__;
using u64 = __UINT64_TYPE__;
using f32 = float;
using f64 = double;

// Where entry `index` of one of the assembler's jump tables leads.
template <class __T>
[[__gnu__::__always_inline__, __gnu__::__nodebug__]]
inline const u8* jump_table_entry(const __T* __table, u64 __index) {
  return (const u8*)__table + ((const i32*)__table)[__index];
}

// What a reference and the harness share.
struct __mv_state {
  // Pinned registers, the other integers, and from 32 the floats.
  u64 __registers[64];
  u64 __holes[255];
  // As bit masks: the registers read as 1, 2, 4 and 8 bytes, and the floats set as f32 and as f64.
  u64 __read[4];
  u64 __set[2];
};

// What a computed exit's address must be.
enum __mv_destination { __mv_nowhere, __mv_code, __mv_registers };

#pragma GCC visibility push(hidden)
extern "C" {
extern __mv_state __mv_now;
void __mv_leave(int __exit, __mv_destination, u64 __address);
// These abandon the reference.
[[__noreturn__]] void __mv_trap();
[[__noreturn__]] void __mv_reject();
[[__noreturn__]] void __mv_undefined();
void __mv_need_scratch(const volatile void*, u64 __bytes);
// A stand-in for a host function records each argument, and then asks what to return.
void __mv_record(u64 __argument);
u64 __mv_answer(bool __wants_pointer);
}
#pragma GCC visibility pop

// `__mv_attempt(function)` calls a function, which `__mv_abandon()` may end from any depth.
// `__mv_scramble()` spoils the registers that a C function is free to spoil.
extern "C" void __mv_attempt(void (*)());
extern "C" [[noreturn]] void __mv_abandon();
extern "C" void __mv_scramble();

// The stack pointer within the attempt.
extern "C" { [[gnu::used]] u64 __mv_attempt_stack; }

#if defined(__x86_64__)
asm(R"(
.text
__mv_attempt:
  .irp r, rbp, rbx, r12, r13, r14, r15, rax
  push %\r
  .endr
  mov %rsp, __mv_attempt_stack(%rip)
  call *%rdi
__mv_abandon:
  mov __mv_attempt_stack(%rip), %rsp
  .irp r, rax, r15, r14, r13, r12, rbx, rbp
  pop %\r
  .endr
  ret
__mv_scramble:
  .irp r, rax, rcx, rdx, rsi, rdi, r8, r9, r10, r11
  mov $-0x5ca1ab1e, %\r
  .endr
  .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
  movq %rax, %xmm\n
  .endr
  ret
)");
#elif defined(__aarch64__)
asm(R"(
.text
.p2align 2
__mv_attempt:
  .irp r, x19, x20, x21, x22, x23, x24, x25, x26, x27, x28, x29, x30, d8, d9, d10, d11, d12, d13, d14, d15
  str \r, [sp, -16]!
  .endr
  mov x9, sp
  adrp x10, __mv_attempt_stack
  str x9, [x10, :lo12:__mv_attempt_stack]
  blr x0
__mv_abandon:
  adrp x10, __mv_attempt_stack
  ldr x9, [x10, :lo12:__mv_attempt_stack]
  mov sp, x9
  .irp r, d15, d14, d13, d12, d11, d10, d9, d8, x30, x29, x28, x27, x26, x25, x24, x23, x22, x21, x20, x19
  ldr \r, [sp], 16
  .endr
  ret
__mv_scramble:
  .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17
  mov x\n, -0x5ca1
  .endr
  .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31
  fmov d\n, x0
  .endr
  ret
)");
#else
asm(R"(
.text
.p2align 2
__mv_attempt:
  addi sp, sp, -208
  sd ra, 192(sp)
  .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11
  sd s\n, 16 * \n(sp)
  fsd fs\n, 16 * \n + 8(sp)
  .endr
  sd sp, __mv_attempt_stack, t0
  jalr a0
__mv_abandon:
  ld t0, __mv_attempt_stack
  mv sp, t0
  .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11
  ld s\n, 16 * \n(sp)
  fld fs\n, 16 * \n + 8(sp)
  .endr
  ld ra, 192(sp)
  addi sp, sp, 208
  ret
__mv_scramble:
  .irp r, a0, a1, a2, a3, a4, a5, a6, a7, t0, t1, t2, t3, t4, t5, t6
  li \r, -0x5ca
  fmv.d.x f\r, \r
  .endr
  ret
)");
#endif

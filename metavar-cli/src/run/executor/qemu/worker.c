// The worker's side of the wire protocol, for Linux on another instruction set.
//
// It is compiled but never linked, so it must need no relocation: it has no data, calls only static
// functions, and reads its signal handler's address from HANDLER_ADDRESS. Requests come on
// descriptor 0, and imports are asked for on 1. The names in capitals that are not defined here
// come from the executor.

typedef __UINT8_TYPE__ u8;
typedef __UINT64_TYPE__ u64;
typedef __INT32_TYPE__ i32;
typedef __INT64_TYPE__ i64;
typedef __int128 i128;
typedef unsigned __int128 u128;
typedef float f32;
typedef double f64;

enum { REQUESTS, IMPORTS };
enum { EINTR = 4, EINVAL = 22, EADDRINUSE = 98 };
enum { PROT_READ = 1, PROT_WRITE = 2, PROT_EXEC = 4, MAP_PRIVATE_ANONYMOUS = 0x22 };
enum { SIGILL = 4, SIGTRAP, SIGABRT, SIGBUS, SIGFPE, SIGSEGV = 11, SIGALRM = 14, SIGPROF = 27 };
enum { SA_SIGINFO = 4, SA_RESTORER = 0x4000000, SA_ONSTACK = 0x8000000 };
enum { ITIMER_REAL = 0, ITIMER_PROF = 2 };

#ifdef __x86_64__
enum { SYS_read = 0, SYS_write = 1, SYS_mmap = 9, SYS_mprotect = 10, SYS_munmap = 11,
       SYS_rt_sigaction = 13, SYS_setitimer = 38, SYS_sigaltstack = 131, SYS_exit_group = 231 };
#else
enum { SYS_read = 63, SYS_write = 64, SYS_mmap = 222, SYS_mprotect = 226, SYS_munmap = 215,
       SYS_rt_sigaction = 134, SYS_setitimer = 103, SYS_sigaltstack = 132, SYS_exit_group = 94 };
#endif

// How to call the kernel, and which word of a `ucontext_t` is the program counter.
#if defined __x86_64__
#define CALL_KERNEL(use) use("syscall", "rax", "rax", "rdi", "rsi", "rdx", "r10", "r8", "r9")
#define CLOBBERED "rcx", "r11", "memory"
enum { PROGRAM_COUNTER = 21 };
#elif defined __aarch64__
#define CALL_KERNEL(use) use("svc #0", "x8", "x0", "x0", "x1", "x2", "x3", "x4", "x5")
#define CLOBBERED "memory"
enum { PROGRAM_COUNTER = 55 };
#else
#define CALL_KERNEL(use) use("ecall", "a7", "a0", "a0", "a1", "a2", "a3", "a4", "a5")
#define CLOBBERED "memory"
enum { PROGRAM_COUNTER = 22 };
#endif

// Only `mmap` takes a fifth and a sixth argument, and they are always "no file" and zero.
static i64 kernel(u64 number, u64 first, u64 second, u64 third, u64 fourth) {
#define BODY(instruction, n, r, a, b, c, d, e, f)                                            \
  register u64 which __asm__(n) = number, p __asm__(a) = first, q __asm__(b) = second,       \
      s __asm__(c) = third, t __asm__(d) = fourth, u __asm__(e) = -1, v __asm__(f) = 0;      \
  register i64 result __asm__(r);                                                            \
  __asm__ volatile(instruction : "=r"(result)                                                \
                   : "r"(which), "r"(p), "r"(q), "r"(s), "r"(t), "r"(u), "r"(v) : CLOBBERED);
  CALL_KERNEL(BODY)
  return result;
}

static _Noreturn void leave(int status) {
  for (;;) kernel(SYS_exit_group, status, 0, 0, 0);
}

// Reads or writes all of the bytes. If that fails the executor has gone, and so does the worker.
static void transfer(u64 call, int descriptor, void* bytes, u64 length) {
  for (u64 done = 0; done < length;) {
    i64 count = kernel(call, descriptor, (u64)bytes + done, length - done, 0);
    if (count > 0) done += count;
    else if (count != -EINTR) leave(0);
  }
}

static void reply(u64 status, u64 first, u64 second, u64 third) {
  u64 words[] = {status, first, second, third};
  transfer(SYS_write, REQUESTS, words, sizeof words);
  if (status != RETURNED) leave(1);
}

static i64 map(u64 hint, u64 length) {
  return kernel(SYS_mmap, hint, length, PROT_READ | PROT_WRITE, MAP_PRIVATE_ANONYMOUS);
}

void on_signal(int signal, const u64* info, const u64* context) {
  reply(SIGNALLED, signal, context[PROGRAM_COUNTER], info[2]);
}

// The handler has its own stack, because the code may overflow the main one.
static void report_signals(void) {
  u64 size = 1 << 18, stack[] = {map(0, size), 0, size};
  kernel(SYS_sigaltstack, (u64)stack, 0, 0, 0);
  // The handler never returns, so it does not matter which of the last two words is the restorer
  // and which the mask.
  u64 action[] = {*(u64*)HANDLER_ADDRESS, SA_SIGINFO | SA_ONSTACK | SA_RESTORER, -1, -1};
  for (int signal = SIGILL; signal <= SIGPROF; signal++)
    if (signal <= SIGFPE || signal == SIGSEGV || signal == SIGALRM || signal == SIGPROF)
      kernel(SYS_rt_sigaction, signal, (u64)action, 0, sizeof(u64));
}

// Zero stops a timer.
static void set_timer(int timer, u64 seconds, u64 microseconds) {
  u64 times[] = {0, 0, seconds, microseconds};
  kernel(SYS_setitimer, timer, (u64)times, 0, 0);
}

static void call(void (*function)(u64), u64 argument, u64 microseconds) {
  // As a constant, this would be divided by with the help of a table.
  volatile u64 second = 1000000, wall_unit = WALL_UNIT;
  set_timer(ITIMER_PROF, microseconds / second, microseconds % second);
  set_timer(ITIMER_REAL, WALL_BASE + microseconds / wall_unit, 0);
  function(argument);
  set_timer(ITIMER_PROF, 0, 0);
  set_timer(ITIMER_REAL, 0, 0);
  reply(RETURNED, 0, 0, 0);
}

// Returns zero, or the negated number of an error.
static i64 obey(u64 operation, u64 address, u64 first, u64 second) {
  switch (operation) {
    case MAP: {
      i64 mapped = map(address, first);
      return (u64)mapped == address ? 0 : mapped < 0 ? mapped : -EADDRINUSE;
    }
    case UNMAP: return kernel(SYS_munmap, address, first, 0, 0);
    case SEAL: return kernel(SYS_mprotect, address, first, PROT_READ | PROT_EXEC, 0);
    case WRITE: transfer(SYS_read, REQUESTS, (void*)address, first); return 0;
    case READ: transfer(SYS_write, REQUESTS, (void*)address, first); return 0;
    case CALL: call((void (*)(u64))address, first, second); return 0;
    default: return -EINVAL;
  }
}

#ifdef __x86_64__
__attribute__((force_align_arg_pointer))
#endif
_Noreturn void start(void) {
  report_signals();
  for (u64 request[4];;) {
    transfer(SYS_read, REQUESTS, request, sizeof request);
    i64 status = obey(request[0], request[1], request[2], request[3]);
    if (status != 0) reply(REFUSED, -status, request[1], request[2]);
  }
}

// The imports that touch memory. The executor appends the others, which call `ask`.

static void* move(u8* to, const u8* from, u64 count) {
  if (to < from) for (u64 i = 0; i < count; i++) to[i] = from[i];
  else while (count--) to[count] = from[count];
  return to;
}

static int compare(const u8* left, const u8* right, u64 count, _Bool ends_at_zero) {
  for (; count-- && (*left != *right || *left || !ends_at_zero); left++, right++)
    if (*left != *right) return *left - *right;
  return 0;
}

void* import_memcpy(void* to, const void* from, u64 count) { return move(to, from, count); }
void* import_memmove(void* to, const void* from, u64 count) { return move(to, from, count); }
int import_memcmp(const void* a, const void* b, u64 count) { return compare(a, b, count, 0); }
int import_bcmp(const void* a, const void* b, u64 count) { return compare(a, b, count, 0); }
int import_strcmp(const void* a, const void* b) { return compare(a, b, -1, 1); }
int import_strncmp(const void* a, const void* b, u64 count) { return compare(a, b, count, 1); }
void import_abort(void) { reply(SIGNALLED, SIGABRT, 0, 0); }

void* import_memset(u8* to, int byte, u64 count) {
  while (count--) to[count] = byte;
  return to;
}

const void* import_memchr(const u8* bytes, int byte, u64 count) {
  for (; count--; bytes++)
    if (*bytes == (u8)byte) return bytes;
  return 0;
}

u64 import_strlen(const u8* text) {
  u64 length = 0;
  while (text[length]) length++;
  return length;
}

// Clang 19 calls this for a signed product only, so an unsigned one does not recurse.
i128 import___muloti4(i128 a, i128 b, int* overflows) {
  u128 size, limit = ((u128)1 << 127) - ((a < 0) == (b < 0));
  _Bool wraps = __builtin_mul_overflow(a < 0 ? -(u128)a : (u128)a, b < 0 ? -(u128)b : (u128)b, &size);
  *overflows = wraps || size > limit;
  return (u128)a * (u128)b;
}

// Has the executor compute import number `index`. The result replaces the first argument.
__attribute__((noinline)) static void ask(u64 index, u128 slots[SLOTS]) {
  slots[SLOTS - 1] = index;
  transfer(SYS_write, IMPORTS, slots, SLOTS * sizeof *slots);
  transfer(SYS_read, IMPORTS, slots, sizeof *slots);
}

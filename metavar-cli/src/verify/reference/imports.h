// What references and stencils call: the memory functions, and the stand-ins' record.

static u8* move(u64 site, u8* to, const u8* from, u64 size) {
  access(Load, site, (u64)from, size);
  access(Store, site + 1, (u64)to, size);
  if (to < from) for (u64 i = 0; i < size; i++) to[i] = from[i];
  else for (u64 i = size; i-- > 0;) to[i] = from[i];
  return to;
}

static u8* fill(u64 site, u8* to, int value, u64 size) {
  access(Store, site, (u64)to, size);
  for (u64 i = 0; i < size; i++) to[i] = value;
  return to;
}

static int order(u64 site, const u8* first, const u8* second, u64 size) {
  access(Load, site, (u64)first, size);
  access(Load, site + 1, (u64)second, size);
  for (u64 i = 0; i < size; i++)
    if (first[i] != second[i]) return first[i] - second[i];
  return 0;
}

static u64 length(u64 site, const u8* text) {
  for (u64 i = 0;; i++) {
    access(Load, site, (u64)text + i, 1);
    if (!text[i]) return i;
  }
}

// Defines a function for references, for the sanitizer, and in the C ABI of the stencils' system.
#define IMPORT(Result, name, parameters, call)                                       \
  extern "C" Result __asan_##name parameters { return call; }                        \
  extern "C" Result name parameters { return call; }                                 \
  __MV_STENCIL_ABI Result name##_stencil parameters asm(#name ".stencil");           \
  __MV_STENCIL_ABI Result name##_stencil parameters {                                \
    Result result = call;                                                            \
    __mv_scramble();                                                                 \
    return result;                                                                   \
  }
IMPORT(void*, memcpy, (void* to, const void* from, u64 size), move(SITE, (u8*)to, (const u8*)from, size))
IMPORT(void*, memmove, (void* to, const void* from, u64 size), move(SITE, (u8*)to, (const u8*)from, size))
IMPORT(void*, memset, (void* to, int value, u64 size), fill(SITE, (u8*)to, value, size))
IMPORT(int, memcmp, (const void* a, const void* b, u64 size), order(SITE, (const u8*)a, (const u8*)b, size))
IMPORT(int, bcmp, (const void* a, const void* b, u64 size), order(SITE, (const u8*)a, (const u8*)b, size))
IMPORT(u64, strlen, (const char* text), length(SITE, (const u8*)text))
IMPORT(void*, bzero, (void* to, u64 size), fill(SITE, (u8*)to, 0, size))

// Lends libm to the stencils of another system. Floats are passed in order in every convention, so
// one signature serves for up to three.
#define LEND(T, name)                                                                \
  extern "C" T name(T, T, T);                                                        \
  __MV_STENCIL_ABI T name##_stencil(T, T, T) asm(#name ".stencil");                  \
  __MV_STENCIL_ABI T name##_stencil(T a, T b, T c) { return name(a, b, c); }
#define MATH(name) LEND(f64, name) LEND(f32, name##f)
#ifdef __MV_OTHER_SYSTEM
MATH(ceil) MATH(floor) MATH(trunc) MATH(round) MATH(rint) MATH(nearbyint) MATH(sqrt) MATH(fmin)
MATH(fmax) MATH(fmod) MATH(fma) MATH(pow) MATH(exp) MATH(sin) MATH(cos) MATH(tan) MATH(log)
#endif

// The record is a hash in the last word of scratch memory, where it is compared with the rest.
constexpr u64 LAST_REGION = FIRST_REGION + (REGIONS - 1) * REGION_STRIDE;
#define RECORD (*(u64*)(LAST_REGION + REGION_SIZE - 8))

extern "C" void __mv_record(u64 argument) {
  // A stencil and its reference keep their locals and their constants in different places.
  u64 here = (u64)__builtin_frame_address(0);
  bool is_private = argument - here < STACK_SIZE || argument - CODE < 1 << 28 || argument - IMAGE < 1 << 29;
  u64 mixed = (RECORD + 1 + (is_private ? 0 : argument)) * 0x9e3779b97f4a7c15;
  RECORD = mixed ^ mixed >> 32;
  watch.has_touched_scratch = true;
}

extern "C" u64 __mv_answer(bool is_pointer) {
  __mv_record(0);
  __mv_scramble();
  if (RECORD % 4 == 0) return 0;
  return is_pointer ? LAST_REGION + (RECORD & 0x7fc0) : RECORD >> RECORD / 4 % 2 * 61;
}

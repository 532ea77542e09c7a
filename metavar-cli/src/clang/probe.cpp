// What every stencil needs of its compiler. Apple numbers its releases in its own way, so where it
// has targets this asks for features and not for a version.
#ifndef __clang__
#error this is not clang
#endif

#if defined(__x86_64__) || defined(__aarch64__)
#if !__has_attribute(preserve_none)
#error too old: it lacks the preserve_none calling convention of clang 19
#endif
#define CONVENTION __attribute__((preserve_none))
#elif __clang_major__ < 19
#error too old: stencils need clang 19
#else
#define CONVENTION
#endif

extern "C" CONVENTION void metavar_probe_next(long);
extern "C" CONVENTION void metavar_probe(long value) {
  [[clang::musttail]] return metavar_probe_next(value + 1);
}

extern "C" const char metavar_probe_version[] = "<version " __clang_version__ ">";

// What every stencil needs of its compiler. Apple numbers its releases in its own way, so this
// asks for features and not for a version.
#ifndef __clang__
#error this is not clang
#elif !__has_attribute(preserve_none) || !__has_attribute(musttail)
#error too old: it lacks the preserve_none calling convention of clang 19
#else

#if defined(__x86_64__) || defined(__aarch64__)
#define CONVENTION __attribute__((preserve_none))
#else
#define CONVENTION
#endif

extern "C" CONVENTION void metavar_probe_next(long);
extern "C" CONVENTION void metavar_probe(long value) {
  [[clang::musttail]] return metavar_probe_next(value + 1);
}

extern "C" const char metavar_probe_version[] = "<version " __clang_version__ ">";

#endif

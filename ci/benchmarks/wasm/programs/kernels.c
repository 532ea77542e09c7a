// What clang compiles: every kernel, in one file.
#define main blur_main
#include "../kernels/blur.c"
#undef main
#define main checksums_main
#include "../kernels/checksums.c"
#undef main
#define main cholesky_main
#include "../kernels/cholesky.c"
#undef main
#define main distance_main
#include "../kernels/distance.c"
#undef main
#define main gemm_main
#include "../kernels/gemm.c"
#undef main
#define main interpreter_main
#include "../kernels/interpreter.c"
#undef main
#define main jacobi_main
#include "../kernels/jacobi.c"
#undef main
#define main lexer_main
#include "../kernels/lexer.c"
#undef main
#define main list_main
#include "../kernels/list.c"
#undef main
#define main nbody_main
#include "../kernels/nbody.c"
#undef main
#define main sha256_main
#include "../kernels/sha256.c"
#undef main
#define main tree_main
#include "../kernels/tree.c"
#undef main

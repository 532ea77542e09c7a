// For each path, prints which operations succeed. It calls WASI itself, since the C library would
// refuse some of these paths before asking.
#include <stdio.h>
#include <wasi/api.h>

enum { ROOT = 3, FOLLOW = __WASI_LOOKUPFLAGS_SYMLINK_FOLLOW };

int main(int argc, char** argv) {
  if (__wasi_path_symlink("../outside", ROOT, "made")) return 1;
  if (!__wasi_path_create_directory(ROOT, "../folder")) return 2;
  if (!__wasi_path_rename(ROOT, "inside", ROOT, "up/moved")) return 3;
  if (!__wasi_path_unlink_file(ROOT, "up/outside")) return 4;
  for (int i = 1; i < argc; i++) {
    __wasi_fd_t fd;
    __wasi_filestat_t status;
    char copy[] = {'a' + i, 0};
    if (!__wasi_path_open(ROOT, FOLLOW, argv[i], 0, __WASI_RIGHTS_FD_READ, 0, 0, &fd)) printf("open");
    if (!__wasi_path_filestat_get(ROOT, FOLLOW, argv[i], &status)) printf(" stat");
    if (!__wasi_path_filestat_set_times(ROOT, FOLLOW, argv[i], 0, 0, __WASI_FSTFLAGS_MTIM)) printf(" times");
    if (!__wasi_path_link(ROOT, FOLLOW, argv[i], ROOT, copy)) printf(" link");
    if (!__wasi_path_open(ROOT, FOLLOW, argv[i], __WASI_OFLAGS_TRUNC, __WASI_RIGHTS_FD_WRITE, 0, 0, &fd))
      printf(" truncate");
    printf("\n");
  }
}

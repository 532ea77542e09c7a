// Uses the system in the folder that its first argument names, and prints all that it learns.
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <time.h>
#include <unistd.h>

extern char** environ;

static const char* error_name(void) {
  switch (errno) {
#define NAME(name) case name: return #name;
    NAME(EBADF) NAME(EEXIST) NAME(EINVAL) NAME(EISDIR) NAME(ELOOP) NAME(ENOENT) NAME(ENOTDIR) NAME(ENOTEMPTY)
    default: return strerror(errno);
  }
}

#define SHOW(call) ({ long long result = (call); \
  if (result < 0) printf("%s: %s\n", #call, error_name()); else printf("%s = %lld\n", #call, result); })

static void files(int root) {
  char text[32] = {0}, more[32] = {0};
  struct stat status;
  int fd = openat(root, "file", O_RDWR | O_CREAT | O_EXCL, 0666);
  SHOW(openat(root, "file", O_RDWR | O_CREAT | O_EXCL, 0666));
  SHOW(openat(root, "absent", O_RDONLY));
  SHOW(openat(root, "file", O_RDONLY | O_DIRECTORY));
  SHOW(openat(root, "file/below", O_RDONLY));
  SHOW(writev(fd, (struct iovec[]){{"hello, ", 7}, {"", 0}, {"world", 5}}, 3));
  SHOW(pwrite(fd, "W", 1, 7));
  SHOW(lseek(fd, 0, SEEK_CUR));
  SHOW(lseek(fd, -10, SEEK_END));
  SHOW(lseek(fd, -1, SEEK_SET));
  SHOW(readv(fd, (struct iovec[]){{text, 3}, {more, 20}}, 2));
  SHOW(pread(fd, text + 3, 2, 10));
  printf("%s|%s\n", text, more);
  SHOW(read(fd, text, 1));
  SHOW(ftruncate(fd, 5));
  SHOW(posix_fallocate(fd, 0, 6));
  SHOW(fsync(fd));
  SHOW(futimens(fd, (struct timespec[]){{100, 0}, {200, 300}}));
  SHOW(fstat(fd, &status));
  printf("%d %lld %lld %ld\n", S_ISREG(status.st_mode), (long long)status.st_size, (long long)status.st_mtime, status.st_mtim.tv_nsec);
  SHOW(isatty(fd));
  SHOW(poll(&(struct pollfd){fd, POLLRDNORM, 0}, 1, 10000));
  SHOW(close(fd));
  SHOW(close(fd));

  fd = openat(root, "file", O_WRONLY | O_APPEND);
  SHOW((fcntl(fd, F_GETFL) & (O_APPEND | O_ACCMODE)) == (O_APPEND | O_WRONLY));
  SHOW(write(fd, "!", 1));
  SHOW(read(fd, text, 1));
  SHOW(fcntl(fd, F_SETFL, 0));
  SHOW(pwrite(fd, "J", 1, 0));
  SHOW(write(openat(root, "empty", O_RDONLY | O_CREAT, 0666), "x", 1));
}

static void names(int root) {
  char target[16] = {0};
  struct stat status;
  SHOW(symlinkat("file", root, "link"));
  SHOW(readlinkat(root, "link", target, 3));
  puts(target);
  SHOW(openat(root, "link", O_RDONLY | O_NOFOLLOW));
  SHOW(fstatat(root, "link", &status, AT_SYMLINK_NOFOLLOW) == 0 && S_ISLNK(status.st_mode));
  SHOW(linkat(root, "file", root, "second", 0));
  SHOW(utimensat(root, "link", (struct timespec[]){{1, 0}, {2, 0}}, 0));
  SHOW(fstatat(root, "link", &status, 0) ?: status.st_nlink * 100 + status.st_mtime);
  SHOW(renameat(root, "second", root, "kept"));
  SHOW(unlinkat(root, "file", 0));
  SHOW(unlinkat(root, "file", 0));
}

static void folders(int root) {
  SHOW(mkdirat(root, "folder", 0777));
  SHOW(mkdirat(root, "folder", 0777));
  SHOW(openat(root, "folder", O_WRONLY));
  int folder = openat(root, "folder", O_RDONLY | O_DIRECTORY);
  // Enough that listing them takes several calls.
  for (int i = 1; i <= 300; i++) {
    char name[64];
    snprintf(name, sizeof name, "%040d", i);
    close(openat(folder, name, O_WRONLY | O_CREAT | O_TRUNC, 0666));
  }
  SHOW(unlinkat(root, "folder", AT_REMOVEDIR));
  DIR* listing = fdopendir(openat(root, "folder/../folder", O_RDONLY | O_DIRECTORY));
  int sum = 0, count = 0;
  for (struct dirent* entry; (entry = readdir(listing)); count++) {
    if (entry->d_type == DT_REG && unlinkat(folder, entry->d_name, 0) == 0) sum += atoi(entry->d_name);
  }
  printf("%d entries, %d\n", count, sum);
  SHOW(unlinkat(root, "folder", AT_REMOVEDIR));
}

static void clocks(void) {
  struct timespec before, after;
  clock_gettime(CLOCK_MONOTONIC, &before);
  SHOW(nanosleep(&(struct timespec){0, 20000000}, 0));
  clock_gettime(CLOCK_MONOTONIC, &after);
  SHOW((after.tv_sec - before.tv_sec) * 1000000000 + after.tv_nsec - before.tv_nsec >= 20000000);
  SHOW(clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &before, 0));
  SHOW(clock_getres(CLOCK_REALTIME, &before));
  SHOW(time(0) > 1600000000);
  long long first = 0, second = 0;
  SHOW(getentropy(&first, 8) == 0 && getentropy(&second, 8) == 0 && first != second);
}

int main(int argc, char** argv) {
  for (int i = 2; i < argc; i++) puts(argv[i]);
  for (char** variable = environ; *variable; variable++) puts(*variable);
  for (char line[64]; fgets(line, sizeof line, stdin);) printf("> %s", line);
  int root = open(argv[1], O_RDONLY | O_DIRECTORY);
  files(root);
  names(root);
  folders(root);
  clocks();
  fputs("done\n", stderr);
  return 7;
}

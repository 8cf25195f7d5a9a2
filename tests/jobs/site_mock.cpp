// Preloaded, this makes the file system and MPI behave as some sites' do. Variables turn it on:
//
//   MOCK_QUOTA=N       a process's writes to checkpoints fail after N bytes, with EDQUOT
//   MOCK_FSYNC=ERRNO   flushing a checkpoint fails
//   MOCK_FALLOCATE=ERRNO
//   MOCK_FLOCK=ERRNO, MOCK_FCNTL=ERRNO   locks fail; with 0 they succeed and exclude nobody
//   MOCK_NFS=1         every file system says that it is NFS
//   MOCK_MPI=TEXT      the MPI library's version
#include <dlfcn.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <sys/file.h>
#include <sys/statfs.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdarg>
#include <cstdio>
#include <cstdlib>
#include <cstring>

namespace {

template <class Function>
Function* real(Function* /*mock*/, const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, name));
}

int fail_with(const char* number) {
  errno = std::atoi(number);
  return errno == 0 ? 0 : -1;
}

bool is_checkpoint(int descriptor) {
  std::array<char, 64> link{};
  std::array<char, 4096> path{};
  std::snprintf(link.data(), link.size(), "/proc/self/fd/%d", descriptor);
  return readlink(link.data(), path.data(), path.size() - 1) > 0 &&
         std::strstr(path.data(), "/checkpoint_") != nullptr;
}

}  // namespace

extern "C" {

ssize_t pwrite(int descriptor, const void* bytes, size_t count, off_t offset) {
  if (const char* quota = std::getenv("MOCK_QUOTA");
      quota != nullptr && is_checkpoint(descriptor)) {
    static size_t left = std::atol(quota);
    if (left == 0) {
      errno = EDQUOT;
      return -1;
    }
    count = std::min(count, left);
    left -= count;
  }
  return real(&pwrite, "pwrite")(descriptor, bytes, count, offset);
}

ssize_t pwrite64(int descriptor, const void* bytes, size_t count, off_t offset) {
  return pwrite(descriptor, bytes, count, offset);
}

int fsync(int descriptor) {
  const char* mock = std::getenv("MOCK_FSYNC");
  return mock != nullptr && is_checkpoint(descriptor) ? fail_with(mock)
                                                      : real(&fsync, "fsync")(descriptor);
}

int fallocate(int descriptor, int mode, off_t offset, off_t length) {
  const char* mock = std::getenv("MOCK_FALLOCATE");
  return mock != nullptr ? fail_with(mock)
                         : real(&fallocate, "fallocate")(descriptor, mode, offset, length);
}

int flock(int descriptor, int operation) noexcept {
  const char* mock = std::getenv("MOCK_FLOCK");
  return mock != nullptr ? fail_with(mock) : real(&flock, "flock")(descriptor, operation);
}

int fcntl(int descriptor, int command, ...) {
  va_list rest;
  va_start(rest, command);
  void* argument = va_arg(rest, void*);
  va_end(rest);
  const char* mock = std::getenv("MOCK_FCNTL");
  const bool locks = command == F_SETLK || command == F_SETLKW || command == F_OFD_SETLK;
  return mock != nullptr && locks ? fail_with(mock)
                                  : real(&fcntl, "fcntl")(descriptor, command, argument);
}

int statfs(const char* path, struct statfs* facts) noexcept {
  const int result = real(&statfs, "statfs")(path, facts);
  if (std::getenv("MOCK_NFS") != nullptr) facts->f_type = NFS_SUPER_MAGIC;
  return result;
}

int MPI_Get_library_version(char* text, int* length) {
  const char* mock = std::getenv("MOCK_MPI");
  if (mock == nullptr) {
    return real(&MPI_Get_library_version, "MPI_Get_library_version")(text, length);
  }
  *length = std::sprintf(text, "%s", mock);
  return 0;
}
}

#include "storage/files.hpp"

#include <fcntl.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstring>

#include "gpmrt/core/error.hpp"
#include "gpmrt/core/text.hpp"

namespace gpmrt::storage {
namespace {

/// File systems and their drivers say so in many ways. The last is the kernel's own ENOTSUPP.
bool means_unsupported(int problem) {
  return problem == EOPNOTSUPP || problem == EINVAL || problem == ENOSYS || problem == 524;
}

}  // namespace

Descriptor::Descriptor(std::filesystem::path path, int flags)
    : path_(std::move(path)), flags_(flags), number_(open(path_.c_str(), flags | O_CLOEXEC, 0666)) {
  if (number_ < 0) fail();
}

Descriptor::~Descriptor() { close(number_); }

void Descriptor::write(std::string_view bytes) const {
  while (!bytes.empty()) {
    const ssize_t written = ::write(number_, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) fail();
    bytes.remove_prefix(std::max<ssize_t>(written, 0));
  }
}

void Descriptor::sync() const {
  if (fsync(number_) != 0 && !means_unsupported(errno)) fail();
}

void Descriptor::fail() const {
  throw file_error("cannot {} {}: {}", (flags_ & O_ACCMODE) == O_RDONLY ? "read" : "write",
                   path_.string(), std::strerror(errno));
}

std::string read_file(const std::filesystem::path& path, std::size_t most) {
  const Descriptor file(path, O_RDONLY);
  std::string content;
  std::array<char, 1 << 16> block{};
  while (content.size() < most) {
    const ssize_t count =
        read(file.number(), block.data(), std::min(block.size(), most - content.size()));
    if (count == 0) break;
    if (count < 0 && errno != EINTR) file.fail();
    content.append(block.data(), std::max<ssize_t>(count, 0));
  }
  return content;
}

bool can_lock_byte(const std::filesystem::path& path, int position) {
  const Descriptor file(path, O_RDWR);
  struct flock byte {};
  byte.l_type = F_WRLCK;
  byte.l_start = position;
  byte.l_len = 1;
  return fcntl(file.number(), F_SETLKW, &byte) == 0;
}

std::filesystem::path draft_of(const std::filesystem::path& path) {
  return path.string() + std::string(draft_suffix);
}

void begin_draft(const std::filesystem::path& path, std::uint64_t bytes) {
  const Descriptor draft(draft_of(path), O_WRONLY | O_CREAT | O_TRUNC);
  // Reserving the space also meets quotas and limits. Any other failure says nothing of the room.
  int problem = fallocate(draft.number(), 0, 0, static_cast<off_t>(bytes)) == 0 ? 0 : errno;
  if (problem != 0 && problem != ENOSPC && problem != EDQUOT && problem != EFBIG) {
    struct statvfs disk {};
    const bool full = fstatvfs(draft.number(), &disk) == 0 && disk.f_blocks > 0 &&
                      disk.f_bavail * disk.f_frsize < bytes;
    problem = full ? ENOSPC : ftruncate(draft.number(), static_cast<off_t>(bytes)) == 0 ? 0 : errno;
  }
  if (problem == 0 && ftruncate(draft.number(), 0) != 0) problem = errno;
  if (problem == 0) return;
  throw file_error("cannot write {}, which needs {}: {}", path.string(),
                   format_bytes(static_cast<double>(bytes)), std::strerror(problem));
}

void publish_draft(const std::filesystem::path& path) {
  const Descriptor draft(draft_of(path), O_WRONLY);
  draft.sync();
  if (rename(draft_of(path).c_str(), path.c_str()) != 0) {
    throw file_error("cannot write {}: {}", path.string(), std::strerror(errno));
  }
  Descriptor(path.has_parent_path() ? path.parent_path() : ".", O_RDONLY).sync();
}

void discard_draft(const std::filesystem::path& path) { unlink(draft_of(path).c_str()); }

void replace_file(const std::filesystem::path& path, std::string_view content) {
  try {
    // Still open when the draft is flushed: closing it would lose an error that NFS reports late.
    const Descriptor draft(draft_of(path), O_WRONLY | O_CREAT | O_TRUNC);
    draft.write(content);
    publish_draft(path);
  } catch (const Error&) {
    discard_draft(path);
    throw;
  }
}

}  // namespace gpmrt::storage

// Plain files, written so that a crash leaves the old version or the new one. One rank calls these.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>

namespace gpmrt::storage {

class Descriptor {
 public:
  /// Takes the flags of open(2), and throws if it fails.
  Descriptor(std::filesystem::path path, int flags);
  ~Descriptor();
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;

  [[nodiscard]] int number() const { return number_; }
  void write(std::string_view bytes) const;
  void sync() const;
  /// Throws the error in errno.
  [[noreturn]] void fail() const;

 private:
  std::filesystem::path path_;
  int flags_;
  int number_;
};

/// The first `most` bytes, or all if the file is shorter.
std::string read_file(const std::filesystem::path& path, std::size_t most = std::string::npos);

/// Whether the file system grants a lock on one byte of the file. Throws if it cannot be written.
bool can_lock_byte(const std::filesystem::path& path, int position);

inline constexpr std::string_view draft_suffix = ".partial";
/// The name under which a file is written.
std::filesystem::path draft_of(const std::filesystem::path& path);
/// Makes an empty draft, after checking that `bytes` would fit. The caller discards it on failure.
void begin_draft(const std::filesystem::path& path, std::uint64_t bytes);
/// Flushes the draft to the disk, and renames it.
void publish_draft(const std::filesystem::path& path);
void discard_draft(const std::filesystem::path& path);

void replace_file(const std::filesystem::path& path, std::string_view content);

}  // namespace gpmrt::storage

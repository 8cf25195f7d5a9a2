#pragma once

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <string>

#include "storage/files.hpp"

namespace gpmrt::storage {

/// One process's hold on a folder, which ends with the process.
///
/// Locks decide where the file system has them across nodes. Elsewhere the holder's name and a
/// rising count in the lock file do: a newcomer yields if it sees the count rise, and a holder
/// that was too busy to count yields when its name is gone.
class Claim {
 public:
  /// Throws if another process holds the folder.
  explicit Claim(const std::filesystem::path& folder);
  ~Claim();
  Claim(const Claim&) = delete;
  Claim& operator=(const Claim&) = delete;

  [[nodiscard]] const std::string& holder() const { return holder_; }
  /// The holder as this process sees it, which is empty if there is none.
  [[nodiscard]] static std::string holder_of(const std::filesystem::path& folder);

  /// Call before each change to the folder. Throws if another process has taken it.
  void confirm_for_change();
  /// Counts and throws likewise, if it is time to. Call it several times a second.
  void renew();

 private:
  void confirm() const;
  void write_record();

  std::filesystem::path folder_;
  Descriptor lock_;
  std::string holder_;
  std::string earlier_record_;  ///< put back at the end, unless the folder has been changed
  std::uint64_t count_ = 0;
  std::chrono::steady_clock::time_point renewed_;
};

}  // namespace gpmrt::storage

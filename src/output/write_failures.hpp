#pragma once

#include <cstdint>
#include <optional>

namespace gpmrt::output {

/// The first failure among this rank's writes to one file.
///
/// A rank on which HDF5 sees a write fail skips collective calls that the others wait in, and the
/// file can then never be closed. So while one of these lives, MPI's profiling interface notes
/// such failures here, and tells HDF5 that all went well.
class WriteFailures {
 public:
  WriteFailures();
  ~WriteFailures();
  WriteFailures(const WriteFailures&) = delete;
  WriteFailures& operator=(const WriteFailures&) = delete;

  /// Takes what an HDF5 call returns, which is negative for a failure.
  void note(std::int64_t status);
  /// The failure's errno, or 0 if that is unknown.
  [[nodiscard]] std::optional<int> first() const { return first_; }

 private:
  WriteFailures* outer_;
  std::optional<int> first_;
};

}  // namespace gpmrt::output

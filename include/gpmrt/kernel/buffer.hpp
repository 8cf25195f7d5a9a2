#pragma once

#include <cstddef>
#include <memory>

namespace gpmrt::kernel {

/// Zeroed doubles that start on a cache line. A page takes memory only once it is written.
class Buffer {
 public:
  /// Huge pages make long sweeps faster; small ones keep a sparsely used buffer small.
  enum class Pages { small, huge };

  Buffer() = default;
  explicit Buffer(std::size_t count, Pages pages = Pages::small);

  [[nodiscard]] double* data() const { return values_.get(); }

 private:
  struct Unmap {
    std::size_t bytes;
    void operator()(double* values) const;
  };
  std::unique_ptr<double, Unmap> values_{nullptr, Unmap{0}};
};

}  // namespace gpmrt::kernel

#pragma once

namespace gpmrt::kernel {

/// While it lives, subnormal numbers count as zero. Arithmetic on them is a hundred times slower,
/// and a decaying field is full of them.
class FlushSubnormals {
 public:
  FlushSubnormals();
  ~FlushSubnormals();
  FlushSubnormals(const FlushSubnormals&) = delete;
  FlushSubnormals& operator=(const FlushSubnormals&) = delete;

 private:
  unsigned long saved_;
};

}  // namespace gpmrt::kernel

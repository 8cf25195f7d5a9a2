#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "codegen/target.hpp"
#include "codegen/waiting.hpp"

namespace gpmrt::codegen {

/// A graph as machine code.
class RowKernel {
 public:
  RowKernel(Waiting plan, const Layout& layout, const Target& target);
  RowKernel(const Graph& graph, const Layout& layout, const Target& target)
      : RowKernel(plan_waiting(graph, target), layout, target) {}

  /// What `WaitingRows` needs.
  [[nodiscard]] const Waiting& waiting() const { return waiting_; }

  /// Goes along n > 0 cells, rounded up to whole vectors. Returns whether its alarm was finite.
  bool operator()(const double* const* fields, const double* const* inputs, double* const* waiting,
                  int n) const {
    return reinterpret_cast<Function*>(code_.get())(fields, inputs, waiting, memory_.data(),
                                                    scratch_, n) != 0;
  }

 private:
  using Function = int(const double* const*, const double* const*, double* const*, const double*,
                       double*, std::int64_t);

  Waiting waiting_;
  kernel::Buffer memory_;  ///< the constants come first
  double* scratch_;
  std::shared_ptr<void> code_;
};

}  // namespace gpmrt::codegen

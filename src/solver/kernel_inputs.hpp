#pragma once

#include <array>
#include <vector>

#include "codegen/lifting.hpp"
#include "solver/cell_function.hpp"

namespace gpmrt::solver {

/// Evaluates what was lifted out of the generated kernels, each part as seldom as it changes.
class KernelInputs {
 public:
  KernelInputs(const Block& block, const codegen::Inputs& inputs);

  /// Call this before the rows of a strip, with any one of them.
  void begin_strip(const Rect& run, double time);
  /// Call this before the parts of each run.
  void begin_row(const StateView& state, const Rect& run, double time) {
    if (!of_row_.positions.empty()) evaluate(of_row_, state, run, time);
    if (!of_cells_.positions.empty()) evaluate(of_cells_, state, run, time);
  }
  /// The kernels' table of inputs, from that many cells into the run. It holds for a group of
  /// cells beyond each of the run's ends.
  const double* const* from(int cells) { return cells == 0 ? table_.data() : moved(cells); }

 private:
  /// The inputs of one kind.
  struct Group {
    Group(const Block& block, const codegen::Inputs& inputs, codegen::Input::Kind kind);

    bool is_uniform;
    std::vector<std::size_t> positions;
    CellFunction function;
  };

  const double* const* moved(int cells);
  void evaluate(Group& group, const StateView& state, const Rect& run, double time);

  Group of_row_;
  Group of_columns_;
  Group of_cells_;
  std::vector<const double*> table_;
  std::vector<const double*> moved_;
};

}  // namespace gpmrt::solver

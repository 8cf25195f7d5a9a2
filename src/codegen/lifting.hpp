// Decides which parts of the expressions a kernel leaves to its caller.
#pragma once

#include <map>
#include <optional>
#include <vector>

#include "gpmrt/formula/expr.hpp"

namespace gpmrt::codegen {

using formula::Expr;

/// A part whose values the caller hands to the kernel.
struct Input {
  enum class Kind {
    row,     ///< it has one value along a row
    column,  ///< it depends only on x and t, so all rows share it
    cell,    ///< a map, a function from the maths library, or a costly part that never changes
  };

  Kind kind;
  Expr value;
};

/// Whether no table, row or column can hold a part's values for longer than one use.
bool changes_in_each_cell_and_step(Expr part);

/// The inputs of the kernels that are called for the same rows.
class Inputs {
 public:
  /// The position of a part among the inputs, which it joins if need be. Nothing if the kernel
  /// computes it. That depends on the part alone.
  std::optional<int> lift(Expr part);

  [[nodiscard]] const std::vector<Input>& list() const { return list_; }

 private:
  std::vector<Input> list_;
  std::map<Expr, std::optional<int>> positions_;
};

}  // namespace gpmrt::codegen

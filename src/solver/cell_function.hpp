#pragma once

#include <deque>
#include <vector>

#include "solver/block.hpp"

namespace gpmrt::solver {

/// Expressions of place, time and state, evaluated along the rows of a block.
class CellFunction {
 public:
  /// A function that runs in `every_step` evaluates its fixed parts once, and keeps them. One for
  /// `all_rows` does so for the parts of x alone, which take next to no memory.
  enum class Use { rarely, all_rows, every_step };
  /// Longer runs would push their intermediate values out of the cache.
  static constexpr int longest_run = 512;

  CellFunction(const Block& block, const std::vector<Expr>& outputs, Use use = Use::rarely);

  /// The outputs along a run of up to `kernel::row_pitch` cells.
  const double* const* operator()(const StateView& state, const Rect& run, double time);

  /// Calls `visit(run, outputs)` for runs of cells that cover `rect`, row by row.
  template <class Visit>
  void for_each(const StateView& state, const Rect& rect, double time, const Visit& visit) {
    rect.for_each_row([&](const Rect& row) {
      for (int x = row.x0; x < row.x1; x += longest_run) {
        const Rect run = row.with(0, x, std::min(x + longest_run, row.x1));
        visit(run, (*this)(state, run, time));
      }
    });
  }

  /// The same for the fluid cells that the rank owns.
  template <class Visit>
  void for_each_fluid(const StateView& state, double time, const Visit& visit) {
    block_.fluid().for_each(block_.grid.owned(),
                            [&](const Rect& run) { for_each(state, run, time, visit); });
  }

  /// Writes output k to `targets[k]`.
  void store(const StateView& state, const Rect& rect, double time,
             const std::vector<grid::Planes>& targets);

 private:
  /// Where a variable of place has its values.
  struct Table {
    const double* origin = nullptr;
    std::ptrdiff_t row_stride = 0;
    std::ptrdiff_t layer_stride = 0;
    bool uniform = false;

    /// For values that change along one axis only.
    static Table along(int axis, const double* values) {
      return {values, axis == 1 ? 1 : 0, axis == 2 ? 1 : 0, axis > 0};
    }
  };

  std::vector<Expr> with_fixed_parts_stored(std::vector<Expr> outputs, Use use);
  Table tabulate(Expr fixed);
  [[nodiscard]] Table table_of(Expr variable) const;

  const Block& block_;
  std::deque<grid::Field> fixed_planes_;
  std::deque<std::vector<double>> fixed_lines_;
  std::vector<Table> fixed_tables_;  ///< these go by the map numbers after the problem's own
  formula::Program program_;
  std::vector<std::pair<int, int>> slot_inputs_;  ///< the program's input, and its slot
  std::vector<std::pair<int, Table>> table_inputs_;
  int time_input_ = -1;
};

/// The largest parts of the expressions that are computed from the place alone, or from some
/// of its `coordinates`.
std::vector<Expr> fixed_parts(const std::vector<Expr>& expressions,
                              unsigned coordinates = formula::on_place);
bool varies_along_several_axes(Expr fixed);

}  // namespace gpmrt::solver

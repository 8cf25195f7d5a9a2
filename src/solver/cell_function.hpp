#pragma once

#include <deque>
#include <vector>

#include "solver/block.hpp"

namespace gpmrt::solver {

/// Expressions of place, time and state, evaluated along the rows of a block.
class CellFunction {
 public:
  /// A function that runs in `every_step` evaluates its fixed parts once, and keeps them.
  enum class Use { rarely, every_step };
  /// Longer runs would push their intermediate values out of the cache.
  static constexpr int longest_run = 512;

  CellFunction(const Block& block, const std::vector<Expr>& outputs, Use use = Use::rarely);

  /// The outputs at cells x to x + n of row y, for n up to `kernel::row_pitch`.
  const double* const* operator()(const StateView& state, int x, int y, int n, double time);

  /// Calls `visit(run, outputs)` for runs of cells that cover `rect`, row by row.
  template <class Visit>
  void for_each(const StateView& state, const Rect& rect, double time, const Visit& visit) {
    for (int y = rect.y0; y < rect.y1; ++y) {
      for (int x = rect.x0; x < rect.x1; x += longest_run) {
        const Rect run{x, std::min(x + longest_run, rect.x1), y, y + 1};
        visit(run, (*this)(state, x, y, run.width(), time));
      }
    }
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
    bool uniform = false;
  };

  std::vector<Expr> with_fixed_parts_stored(std::vector<Expr> outputs);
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

/// The largest parts of the expressions that are computed from the place alone.
std::vector<Expr> fixed_parts(const std::vector<Expr>& expressions);
bool varies_in_both_directions(Expr fixed);

}  // namespace gpmrt::solver

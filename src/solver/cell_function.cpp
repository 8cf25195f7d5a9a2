#include "solver/cell_function.hpp"

#include <algorithm>
#include <bit>

namespace gpmrt::solver {

std::vector<Expr> fixed_parts(const std::vector<Expr>& expressions, unsigned coordinates) {
  std::vector<Expr> found;
  for (const Expr expression : expressions) {
    rewrite(expression, [&](Expr part) -> std::optional<Expr> {
      if (part.depends_on(~coordinates) || part.depth() == 0) return std::nullopt;
      if (std::ranges::find(found, part) == found.end()) found.push_back(part);
      return part;
    });
  }
  return found;
}

bool varies_along_several_axes(Expr fixed) {
  return fixed.depends_on(formula::on_map) || std::popcount(fixed.dependence()) > 1;
}

CellFunction::CellFunction(const Block& block, const std::vector<Expr>& outputs, Use use)
    : block_(block),
      program_(use == Use::rarely ? outputs : with_fixed_parts_stored(outputs, use), block.kernels,
               [this](Expr variable) {
                 return variable == formula::time() || table_of(variable).uniform;
               }) {
  int input = 0;
  for (const Expr variable : program_.inputs()) {
    if (variable.depends_on(formula::on_state)) slot_inputs_.emplace_back(input, variable.index());
    if (variable.depends_on(formula::on_place)) {
      table_inputs_.emplace_back(input, table_of(variable));
    }
    if (variable == formula::time()) time_input_ = input;
    ++input;
  }
}

const double* const* CellFunction::operator()(const StateView& state, const Rect& run,
                                              double time) {
  for (const auto& [input, slot] : slot_inputs_) program_.bind(input, state.at(slot, run.first()));
  for (const auto& [input, table] : table_inputs_) {
    const double* row = table.origin + run.y0 * table.row_stride + run.z0 * table.layer_stride;
    if (table.uniform) {
      program_.set(input, *row);
    } else {
      program_.bind(input, row + run.x0);
    }
  }
  if (time_input_ >= 0) program_.set(time_input_, time);
  return program_.run(run.width());
}

void CellFunction::store(const StateView& state, const Rect& rect, double time,
                         const std::vector<grid::Planes>& targets) {
  if (targets.empty()) return;
  for_each(state, rect, time, [&](const Rect& run, const double* const* values) {
    for (std::size_t k = 0; k < targets.size(); ++k) {
      std::copy_n(values[k], run.width(), targets[k].at(0, run.first()));
    }
  });
}

std::vector<Expr> CellFunction::with_fixed_parts_stored(std::vector<Expr> outputs, Use use) {
  const unsigned coordinates = use == Use::all_rows ? formula::on_x : formula::on_place;
  std::map<Expr, Expr> stand_ins;
  for (const Expr part : fixed_parts(outputs, coordinates)) {
    stand_ins[part] = formula::map(block_.maps().planes() + static_cast<int>(fixed_tables_.size()));
    fixed_tables_.push_back(tabulate(part));
  }
  for (Expr& output : outputs) {
    output = rewrite(output, [&](Expr part) {
      return stand_ins.contains(part) ? std::optional(stand_ins[part]) : std::nullopt;
    });
  }
  return outputs;
}

CellFunction::Table CellFunction::tabulate(Expr fixed) {
  const Rect cells = block_.grid.grown(block_.grid.owned(), block_.grid.ghost_width());
  if (varies_along_several_axes(fixed)) {
    const grid::Field& plane = fixed_planes_.emplace_back(block_.grid, 1);
    CellFunction(block_, {fixed}).store({}, cells, 0, {plane});
    return {plane.at(0, {}), plane.row_stride(), plane.layer_stride(), false};
  }
  const int axis = fixed.depends_on(formula::on_x) ? 0 : fixed.depends_on(formula::on_y) ? 1 : 2;
  const int first = cells.first()[axis] - 2 * kernel::lanes;
  const int end = cells.beyond()[axis] + 2 * kernel::lanes;
  formula::Points points;
  points.x = points.y = points.z =
      std::vector(block_.centres(axis) + first, block_.centres(axis) + end);
  fixed_lines_.push_back(formula::PointFunction({&fixed, 1}, block_.kernels)(points));
  return Table::along(axis, fixed_lines_.back().data() - first);
}

CellFunction::Table CellFunction::table_of(Expr variable) const {
  for (int axis = 0; axis < 3; ++axis) {
    if (variable == formula::coordinate(axis)) return Table::along(axis, block_.centres(axis));
  }
  if (!variable.depends_on(formula::on_map)) return {};
  const grid::Field& maps = block_.maps();
  if (variable.index() < maps.planes()) {
    return {maps.at(variable.index(), {}), maps.row_stride(), maps.layer_stride(), false};
  }
  return fixed_tables_[variable.index() - maps.planes()];
}

}  // namespace gpmrt::solver

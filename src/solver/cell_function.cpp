#include "solver/cell_function.hpp"

#include <algorithm>

namespace gpmrt::solver {

std::vector<Expr> fixed_parts(const std::vector<Expr>& expressions) {
  std::vector<Expr> found;
  for (const Expr expression : expressions) {
    rewrite(expression, [&](Expr part) -> std::optional<Expr> {
      if (part.depends_on(~formula::on_place) || part.depth() == 0) return std::nullopt;
      if (std::ranges::find(found, part) == found.end()) found.push_back(part);
      return part;
    });
  }
  return found;
}

bool varies_in_both_directions(Expr fixed) {
  return fixed.dependence() != formula::on_x && fixed.dependence() != formula::on_y;
}

CellFunction::CellFunction(const Block& block, const std::vector<Expr>& outputs, Use use)
    : block_(block),
      program_(use == Use::every_step ? with_fixed_parts_stored(outputs) : outputs, block.kernels,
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

const double* const* CellFunction::operator()(const StateView& state, int x, int y, int n,
                                              double time) {
  for (const auto& [input, slot] : slot_inputs_) program_.bind(input, state.row(slot, y) + x);
  for (const auto& [input, table] : table_inputs_) {
    const double* row = table.origin + y * table.row_stride;
    if (table.uniform) {
      program_.set(input, *row);
    } else {
      program_.bind(input, row + x);
    }
  }
  if (time_input_ >= 0) program_.set(time_input_, time);
  return program_.run(n);
}

void CellFunction::store(const StateView& state, const Rect& rect, double time,
                         const std::vector<grid::Planes>& targets) {
  if (targets.empty()) return;
  for_each(state, rect, time, [&](const Rect& run, const double* const* values) {
    for (std::size_t k = 0; k < targets.size(); ++k) {
      std::copy_n(values[k], run.width(), targets[k].row(0, run.y0) + run.x0);
    }
  });
}

std::vector<Expr> CellFunction::with_fixed_parts_stored(std::vector<Expr> outputs) {
  std::map<Expr, Expr> stand_ins;
  for (const Expr part : fixed_parts(outputs)) {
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
  if (varies_in_both_directions(fixed)) {
    const grid::Field& plane = fixed_planes_.emplace_back(block_.grid, 1);
    CellFunction(block_, {fixed}).store({}, cells, 0, {plane});
    return {plane.row(0, 0), plane.row_stride(), false};
  }
  const int axis = fixed.depends_on(formula::on_x) ? 0 : 1;
  const int first = axis == 0 ? cells.x0 - 2 * kernel::lanes : cells.y0;
  const int end = axis == 0 ? cells.x1 + 2 * kernel::lanes : cells.y1;
  formula::Points points;
  points.x = points.y = std::vector(block_.centres(axis) + first, block_.centres(axis) + end);
  fixed_lines_.push_back(formula::PointFunction({&fixed, 1}, block_.kernels)(points));
  return {fixed_lines_.back().data() - first, axis, axis == 1};
}

CellFunction::Table CellFunction::table_of(Expr variable) const {
  if (variable == formula::x()) return {block_.centres(0), 0, false};
  if (variable == formula::y()) return {block_.centres(1), 1, true};
  if (!variable.depends_on(formula::on_map)) return {};
  const grid::Field& maps = block_.maps();
  if (variable.index() < maps.planes()) {
    return {maps.row(variable.index(), 0), maps.row_stride(), false};
  }
  return fixed_tables_[variable.index() - maps.planes()];
}

}  // namespace gpmrt::solver

#include "gpmrt/formula/program.hpp"

#include <algorithm>
#include <map>
#include <stdexcept>

namespace gpmrt::formula {
namespace {

/// The most results that wait for a reader at one time.
std::size_t most_in_use(const std::vector<Expr>& order, std::map<Expr, int> readers) {
  std::size_t in_use = 0;
  std::size_t most = 0;
  for (const Expr e : order) {
    for (int k = 0; k < e.operand_count(); ++k) {
      if (e.operand(k).operand_count() > 0 && --readers[e.operand(k)] == 0) --in_use;
    }
    if (e.operand_count() > 0) most = std::max(most, ++in_use);
  }
  return most;
}

}  // namespace

Program::Program(std::span<const Expr> outputs, const kernel::Kernels& kernels,
                 const std::function<bool(Expr)>& uniform)
    : output_rows_(outputs.size()) {
  std::vector<Expr> order = parts(outputs);
  const auto others =
      std::stable_partition(order.begin(), order.end(), std::mem_fn(&Expr::is_variable));
  inputs_.assign(order.begin(), others);

  std::map<Expr, int> readers;
  for (const Expr e : order) {
    for (int k = 0; k < e.operand_count(); ++k) ++readers[e.operand(k)];
  }
  for (const Expr e : outputs) ++readers[e];

  // A row is used again once its last reader is done, so that the working set stays in cache.
  groups_ = kernel::Buffer(order.size() * kernel::lanes);
  rows_ = kernel::Buffer((most_in_use(order, readers) + outputs.size()) * kernel::row_pitch);
  std::vector<double*> free_rows;
  std::size_t rows_used = 0;
  const auto new_row = [&] { return rows_.data() + rows_used++ * kernel::row_pitch; };
  std::map<Expr, int> slot_of;
  std::map<Expr, double*> row_of;
  for (const Expr e : order) {
    double* result = groups_.data() + slots_.size() * kernel::lanes;
    bool is_uniform = !e.is_variable() || uniform(e);
    if (e.is_constant()) std::fill_n(result, kernel::lanes, e.value());
    if (e.operand_count() > 0) {
      std::array<int, 3> operands{};
      for (int k = 0; k < e.operand_count(); ++k) {
        const Expr operand = e.operand(k);
        operands[k] = slot_of[operand];
        is_uniform = is_uniform && slots_[operands[k]].uniform;
        if (--readers[operand] == 0 && row_of.contains(operand)) {
          free_rows.push_back(row_of[operand]);
        }
      }
      if (!is_uniform) {
        if (free_rows.empty()) free_rows.push_back(new_row());
        result = row_of[e] = free_rows.back();
        free_rows.pop_back();
      }
      instructions_.push_back({kernels.apply(e.operation()), operands, result, is_uniform});
    }
    slot_of[e] = static_cast<int>(slots_.size());
    slots_.push_back({result, is_uniform});
  }

  // Every output is a whole row.
  for (const Expr e : outputs) {
    if (slots_[slot_of[e]].uniform) {
      double* row = new_row();
      if (e.is_constant()) {
        std::fill_n(row, kernel::row_pitch, e.value());
      } else {
        instructions_.push_back({kernels.apply(Operation::copy), {slot_of[e]}, row, false});
      }
      slot_of[e] = static_cast<int>(slots_.size());
      slots_.push_back({row, false});
    }
    output_slots_.push_back(slot_of[e]);
  }
}

void Program::set(int input, double value) {
  std::fill_n(groups_.data() + std::ptrdiff_t{input} * kernel::lanes, kernel::lanes, value);
}

const double* const* Program::run(int n) {
  for (const Instruction& instruction : instructions_) {
    const auto [a, b, c] = instruction.operands;
    const std::array operands{slots_[a], slots_[b], slots_[c]};
    instruction.function(operands.data(), instruction.result,
                         instruction.uniform ? kernel::lanes : n);
  }
  for (std::size_t k = 0; k < output_slots_.size(); ++k) {
    output_rows_[k] = slots_[output_slots_[k]].values;
  }
  return output_rows_.data();
}

void Points::add(const Position& place) {
  for (int axis = 0; axis < 3; ++axis) along(axis).push_back(place[axis]);
}

Point Points::operator[](std::size_t k) const {
  Point point{.time = time};
  point.move_to(place(k));
  for (const auto& column : state) point.state.push_back(column[k]);
  for (const auto& column : maps) point.maps.push_back(column[k]);
  return point;
}

PointFunction::PointFunction(std::span<const Expr> outputs, const kernel::Kernels& kernels)
    : outputs_(outputs.size()),
      program_(outputs, kernels, [](Expr variable) { return variable == time(); }),
      padded_(program_.inputs().size() * kernel::row_pitch) {}

void PointFunction::evaluate(const Points& points, double* results) {
  const auto column = [&](Expr variable) -> const std::vector<double>& {
    if (variable.depends_on(on_state)) return points.state.at(variable.index());
    if (variable.depends_on(on_map)) return points.maps.at(variable.index());
    if (variable == z() && points.z.size() != points.size()) {
      throw std::logic_error("a formula of z was evaluated at points that have none");
    }
    return variable == x() ? points.x : variable == y() ? points.y : points.z;
  };
  for (std::size_t first = 0; first < points.size(); first += kernel::row_pitch) {
    const int n = static_cast<int>(std::min<std::size_t>(kernel::row_pitch, points.size() - first));
    for (int k = 0; k < static_cast<int>(program_.inputs().size()); ++k) {
      const Expr variable = program_.inputs()[k];
      if (variable == time()) {
        program_.set(k, points.time);
        continue;
      }
      double* row = padded_.data() + std::ptrdiff_t{k} * kernel::row_pitch;
      std::copy_n(column(variable).data() + first, n, row);
      program_.bind(k, row);
    }
    const double* const* rows = program_.run(n);
    for (std::size_t k = 0; k < outputs_; ++k) {
      std::copy_n(rows[k], n, results + k * points.size() + first);
    }
  }
}

std::vector<double> PointFunction::operator()(const Points& points) {
  std::vector<double> results(outputs_ * points.size());
  evaluate(points, results.data());
  return results;
}

}  // namespace gpmrt::formula

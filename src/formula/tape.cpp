#include "formula/tape.hpp"

#include <map>

namespace gpmrt::formula {
namespace {

double value_of(Expr variable, const Point& point) {
  if (variable.depends_on(on_map)) return point.maps[variable.index()];
  if (variable.depends_on(on_time)) return point.time;
  return variable.depends_on(on_x) ? point.x : variable.depends_on(on_y) ? point.y : point.z;
}

}  // namespace

Tape::Tape(std::span<const Expr> outputs) : outputs_(outputs.size()) {
  std::map<Expr, int> places;
  for (const Expr part : parts(outputs)) {
    const int place = places[part] = static_cast<int>(values_.size());
    values_.push_back(part.is_constant() ? part.value() : 0);
    if (part.is_variable() && part.depends_on(on_state)) {
      state_inputs_.emplace_back(part.index(), place);
    } else if (part.is_variable()) {
      other_inputs_.emplace_back(part, place);
    } else if (!part.is_constant()) {
      Instruction& added = instructions_.emplace_back(Instruction{part.operation(), {}, place});
      for (int k = 0; k < part.operand_count(); ++k) added.operands[k] = places.at(part.operand(k));
    }
  }
  for (const Expr output : outputs) output_places_.push_back(places.at(output));
}

const std::vector<double>& Tape::operator()(const Point& point) {
  for (const auto& [index, place] : state_inputs_) values_[place] = point.state[index];
  for (const auto& [variable, place] : other_inputs_) values_[place] = value_of(variable, point);
  for (const auto& [operation, operands, result] : instructions_) {
    values_[result] =
        kernel::apply(operation, values_[operands[0]], values_[operands[1]], values_[operands[2]]);
  }
  for (std::size_t k = 0; k < outputs_.size(); ++k) outputs_[k] = values_[output_places_[k]];
  return outputs_;
}

}  // namespace gpmrt::formula

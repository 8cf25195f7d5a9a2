#include "solver/kernel_inputs.hpp"

namespace gpmrt::solver {
namespace {

using codegen::Input;

std::vector<Expr> inputs_of_kind(const codegen::Inputs& inputs, Input::Kind kind) {
  std::vector<Expr> values;
  for (const Input& input : inputs.list()) {
    if (input.kind == kind) values.push_back(input.value);
  }
  return values;
}

}  // namespace

KernelInputs::Group::Group(const Block& block, const codegen::Inputs& inputs, Input::Kind kind)
    : is_uniform(kind == Input::Kind::row),
      function(block, inputs_of_kind(inputs, kind), CellFunction::Use::every_step) {
  for (std::size_t k = 0; k < inputs.list().size(); ++k) {
    if (inputs.list()[k].kind == kind) positions.push_back(k);
  }
}

KernelInputs::KernelInputs(const Block& block, const codegen::Inputs& inputs)
    : of_row_(block, inputs, Input::Kind::row),
      of_columns_(block, inputs, Input::Kind::column),
      of_cells_(block, inputs, Input::Kind::cell),
      table_(inputs.list().size()) {}

void KernelInputs::evaluate(Group& group, const StateView& state, const Rect& run, double time) {
  const int margin = group.is_uniform ? 0 : kernel::lanes;
  // A run may begin left of the ghosts, where tables hold nothing, but every row has a cell 0.
  const Rect cells =
      group.is_uniform ? run.with(0, 0, 1) : run.with(0, run.x0 - margin, run.x1 + 1);
  const double* const* rows = group.function(state, cells, time);
  for (const std::size_t position : group.positions) table_[position] = *rows++ + margin;
}

void KernelInputs::begin_strip(const Rect& run, double time) {
  if (!of_columns_.positions.empty()) evaluate(of_columns_, {}, run, time);
}

const double* const* KernelInputs::moved(int cells) {
  moved_ = table_;
  for (const Group* group : {&of_columns_, &of_cells_}) {
    for (const std::size_t position : group->positions) moved_[position] += cells;
  }
  return moved_.data();
}

}  // namespace gpmrt::solver

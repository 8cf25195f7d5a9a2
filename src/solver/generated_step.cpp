#include "solver/generated_step.hpp"

#include "codegen/lattice_step.hpp"

namespace gpmrt::solver {
namespace {

/// A call to collide a run costs about as much as this many cells of it.
constexpr int cells_per_call = 16;

grid::Spans cells_near_boundary(const Block& block, const RowUpdate& update) {
  const Rect known = block.grid.grown(block.grid.owned(), block.grid.ghost_width());
  grid::Spans uncut(known);
  for (const RowUpdate::Part& part : update.parts()) {
    if (!part.boundary.empty()) uncut = uncut.without(part.boundary.cells(known));
  }
  return grid::Spans(known).without(uncut).dilated(1, known).bridged(cells_per_call);
}

codegen::RowKernel step_kernel(const Block& block, const grid::Field& field,
                               codegen::Inputs& inputs) {
  const codegen::Graph graph = codegen::lattice_step(block.system, inputs);
  const codegen::FieldLayout state{{field.plane_stride()}};
  codegen::FieldLayout upcoming = state;
  for (int slot = 0; slot < field.planes(); ++slot) {
    if (slot != block.system.wall_potential) upcoming.prefetched.push_back(slot);
  }
  if (getenv("CG_NP")) upcoming.prefetched.clear();
  return {graph, {state, state, {}, upcoming}, codegen::Target(block.kernels.name)};
}

std::optional<codegen::RowKernel> collision_kernel(const Block& block, const RowUpdate& update,
                                                   const grid::Field& field,
                                                   codegen::Inputs& inputs) {
  std::vector<model::Vector> extras;
  bool has_cut_cells = false;
  for (const RowUpdate::Part& part : update.parts()) {
    extras.push_back(part.boundary.extras());
    has_cut_cells = has_cut_cells || !part.boundary.empty();
  }
  if (!has_cut_cells) return std::nullopt;
  return codegen::RowKernel(codegen::lattice_collision(block.system, extras, inputs),
                            {{{field.plane_stride()}}, {{kernel::row_pitch}}},
                            codegen::Target(block.kernels.name));
}

}  // namespace

GeneratedStep::GeneratedStep(const Block& block, const RowUpdate& update, const grid::Field& field)
    : lead_(codegen::lead_of(block.system)[1]),
      near_boundary_(cells_near_boundary(block, update)),
      step_(step_kernel(block, field, lifted_)),
      collision_(collision_kernel(block, update, field, lifted_)),
      inputs_(block, lifted_),
      alarms_(kernel::row_pitch) {}

bool GeneratedStep::take_in(const StateView& state, const Rect& run, double time,
                            // NOLINTNEXTLINE(readability-non-const-parameter): the kernel writes it
                            std::ptrdiff_t ahead, double* const* waiting, double* finished) {
  const double* incoming = state.field->row(0, run.y0) + run.x0;
  const std::array<const double*, 4> fields{incoming, finished, alarms(), incoming + ahead};
  return step_(fields.data(), inputs_.row(state, run, time), waiting, run.width());
}

// NOLINTNEXTLINE(readability-non-const-parameter): the kernel writes it
void GeneratedStep::collide_near_boundary(const StateView& state, const Rect& run,
                                          double* collided) {
  if (!collision_) return;
  near_boundary_.for_each(run.grown(1, 0), [&](const Rect& near) {
    // From a group's start, so that the kernel reads no further than the step does.
    const int x = near.x0 & -kernel::lanes;
    const std::array<const double*, 2> fields{state.field->row(0, run.y0) + x,
                                              collided + (x - run.x0)};
    (*collision_)(fields.data(), inputs_.moved(x - run.x0), nullptr, near.x1 - x);
  });
}

}  // namespace gpmrt::solver

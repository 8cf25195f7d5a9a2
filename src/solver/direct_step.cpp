#include "solver/direct_step.hpp"

namespace gpmrt::solver {
namespace {

/// A call to collide a run costs about as much as this many cells of it.
constexpr int cells_per_call = 32;

grid::Spans cells_near(const Block& block, const Boundary& boundary) {
  if (boundary.empty()) return {};
  const Rect known = block.grid.grown(block.grid.owned(), block.grid.ghost_width());
  return boundary.cells(known).dilated(1, known).bridged(cells_per_call);
}

/// Whether colliding those cells a second time costs a flow more than its direct step saves.
bool is_crowded(const grid::Spans& near_boundary, const Rect& owned) {
  std::size_t cost = 0;
  near_boundary.for_each(owned, [&](const Rect& run) { cost += run.size() + cells_per_call; });
  return 4 * cost > owned.size();
}

}  // namespace

std::optional<DirectStep> find_direct_step(const Block& block, const RowUpdate& update) {
  const kernel::DirectKernels* kernels = block.kernels.direct;
  const RowUpdate::Part& part = update.parts().front();
  const int stored = part.propagation.stored;
  if (kernels == nullptr || stored != block.system.slot_count()) return std::nullopt;

  if (const auto& scalar = part.collision.linear_scalar()) {
    const kernel::ScalarStep step(*scalar, part.propagation);
    return DirectStep{std::bind_front(kernels->scalar, step), kernel::scalar_lead,
                      cells_near(block, part.boundary)};
  }
  const auto& flow = part.collision.flow();
  if (!flow || !part.collision.inputs().empty()) return std::nullopt;
  // A flow gets the same bits either way, so each rank may choose.
  grid::Spans near_boundary = cells_near(block, part.boundary);
  if (is_crowded(near_boundary, block.grid.owned())) return std::nullopt;
  const kernel::FlowStep step{*flow, part.species.propagation.shares()};
  return DirectStep{std::bind_front(kernels->flow(step, stored, part.collision.is_forced()), step),
                    kernel::flow_lead, std::move(near_boundary)};
}

}  // namespace gpmrt::solver

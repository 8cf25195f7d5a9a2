#include "solver/direct_step.hpp"

#include <numeric>

#include "gpmrt/model/rounding.hpp"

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

kernel::ScalarStep scalar_step(kernel::PairedCollision parts,
                               const kernel::Propagation& propagation) {
  const kernel::ScalarShares shares(propagation);
  for (kernel::PairedCollision::Term& term : parts.odd) {
    for (double& weight : term.weights) weight *= shares.a;
  }
  for (kernel::PairedCollision::Term& term : parts.even) {
    const std::span pairs = std::span(term.weights).subspan(1);
    const double mass = term.weights[0] + 2 * std::reduce(pairs.begin(), pairs.end());
    std::vector masses{term.weights.data()};
    for (double& weight : pairs) masses.push_back(&(weight *= 2 * shares.b));
    term.weights[0] = mass - std::reduce(pairs.begin(), pairs.end());
    if (mass == 0 || mass == 1) model::make_sum_exact(masses, mass);
    for (double& weight : pairs) weight /= 2;
  }
  return {shares, std::move(parts)};
}

std::optional<DirectStep> for_flow(const Block& block, const RowUpdate::Part& part) {
  const auto& flow = part.collision.flow();
  if (!flow || !part.collision.inputs().empty()) return std::nullopt;
  // A flow gets the same bits either way, so each rank may choose.
  grid::Spans near_boundary = cells_near(block, part.boundary);
  if (is_crowded(near_boundary, block.grid.owned())) return std::nullopt;
  const kernel::FlowStep step{*flow, part.species.propagation.shares()};
  const kernel::FlowKernel chosen = block.kernels.direct->flow(
      step, part.propagator.in_plane().stored, part.collision.is_forced());
  return DirectStep{
      [=](auto, const kernel::DirectRow& row, int n) { return chosen.take(step, row, n); }, false,
      chosen.lead, std::move(near_boundary)};
}

// A scalar's round-off differs, so its choice rests on nothing that differs between ranks.
std::optional<DirectStep> for_scalar(const Block& block, const RowUpdate::Part& part) {
  const model::Problem& problem = block.problem;
  const bool is_narrow = problem.domain.cells[0] < 8 * cells_per_call;
  if (is_narrow && !problem.domain.periodic[0]) return std::nullopt;
  if (const auto& linear = part.collision.linear_scalar()) {
    if (!block.system.memories.empty()) return std::nullopt;
    const kernel::LinearScalarStep step(*linear, part.propagator.in_plane());
    const auto take = block.kernels.direct->linear_scalar;
    return DirectStep{[=](auto, const kernel::DirectRow& row, int n) { return take(step, row, n); },
                      false, kernel::scalar_lead, cells_near(block, part.boundary)};
  }
  if (part.species.lattice.size() != 9 || part.propagator.in_plane().stored != 3 ||
      problem.has_obstacles()) {
    return std::nullopt;
  }
  const kernel::PairedCollision& paired = part.collision.paired();
  const auto fits = [](const auto& terms, const std::array<double, 5>& bias) {
    return !terms.empty() && terms.size() <= kernel::ScalarStep::most_terms &&
           bias == std::array<double, 5>{};
  };
  if (!fits(paired.even, paired.even_bias) || !fits(paired.odd, paired.odd_bias)) {
    return std::nullopt;
  }
  return DirectStep{std::bind_front(block.kernels.direct->scalar,
                                    scalar_step(paired, part.propagator.in_plane())),
                    true, kernel::scalar_lead, cells_near(block, part.boundary)};
}

}  // namespace

std::optional<DirectStep> find_direct_step(const Block& block, const RowUpdate& update) {
  if (block.problem.domain.dimensions == 3) return std::nullopt;
  if (block.kernels.direct == nullptr || update.parts().size() > 1) return std::nullopt;
  const RowUpdate::Part& part = update.parts().front();
  return part.species.is_flow() ? for_flow(block, part) : for_scalar(block, part);
}

}  // namespace gpmrt::solver

#include "solver/lb/generated_step.hpp"

#include <utility>

#include "codegen/lattice_step.hpp"
#include "solver/tiling.hpp"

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

/// The groups with a fluid cell in their row or in one beside it, and the short gaps between them.
/// What the others would leave waiting reaches no fluid cell.
std::optional<grid::Spans> groups_to_sweep(const Block& block) {
  if (!block.problem.has_obstacles()) return std::nullopt;
  const Rect known = block.grid.grown(block.grid.owned(), block.grid.ghost_width());
  bool is_swept = false;
  const grid::Spans groups(
      known.with(0, known.x0 & -kernel::lanes, kernel::round_up(known.x1)), [&](const Cell& cell) {
        if (cell[0] % kernel::lanes != 0) return is_swept;
        const Rect around = Rect::from(cell, {kernel::lanes, 1, 1}).grown(0, 1, 1);
        return is_swept = block.fluid().count(around) > 0;
      });
  return groups.bridged(cells_per_call);
}

/// A row is a strip and the two groups that come before it, as an odd number of cache lines.
codegen::WaitingLayout waiting_layout(int width, int rows_per_layer) {
  return {(kernel::round_up(width) + 2 * kernel::lanes) | kernel::lanes, rows_per_layer};
}

codegen::WaitingLayout largest_waiting_layout(const Block& block) {
  const int widest = block.problem.domain.dimensions == 3 ? Tiling::widest_band : Tiling::widest;
  const int known = kernel::round_up(block.grid.owned().width() + block.grid.ghost_width()) +
                    kernel::round_up(block.grid.ghost_width());
  return waiting_layout(std::min(widest, known), Tiling::tallest_band + 2);
}

/// Of the planes that a step renews. In three dimensions the waiting rows overflow the cache, and
/// it pays to ask for each cell a second time, just before it is read.
std::vector<codegen::Prefetch> prefetches_for(const codegen::Graph& step, const grid::Field& field,
                                              int dimensions) {
  std::vector<codegen::Prefetch> near;
  std::vector<codegen::Prefetch> far;
  for (const auto& [place, value] : step.stores) {
    far.push_back({codegen::upcoming_state, place.plane * field.plane_stride()});
    if (dimensions == 3) {
      near.push_back({codegen::upcoming_state, far.back().offset, codegen::incoming_state});
    }
  }
  near.insert(near.end(), far.begin(), far.end());
  return near;
}

/// The groups beyond a row's ends, two rows up. Later fused steps lag to the left, and lack only
/// the one on that side.
std::vector<codegen::LonePrefetch> prefetches_of_ends(const codegen::Graph& step,
                                                      const grid::Field& field, bool is_first) {
  std::vector<codegen::LonePrefetch> ends;
  for (const auto& [place, value] : step.stores) {
    const std::ptrdiff_t row = place.plane * field.plane_stride() + 2 * field.row_stride();
    ends.push_back({row - kernel::lanes, false});
    if (is_first) ends.push_back({row, true});
  }
  return ends;
}

}  // namespace

GeneratedStep::GeneratedStep(const Block& block, Faults& faults, const RowUpdate& update,
                             const grid::Field& field)
    : faults_(faults),
      target_(block.kernels.name),
      waiting_layout_(largest_waiting_layout(block)),
      near_boundary_(cells_near_boundary(block, update)),
      swept_(groups_to_sweep(block)),
      kernels_(generate(block, update, field)),
      inputs_(block, lifted_),
      alarms_(kernel::row_pitch) {}

std::vector<GeneratedStep::Kernels> GeneratedStep::generate(const Block& block,
                                                            const RowUpdate& update,
                                                            const grid::Field& field) {
  const codegen::FieldLayout state{{field.plane_stride()}};
  std::vector<Kernels> all;
  for (const RowUpdate::Part& part : update.parts()) {
    const auto memories = codegen::memories_of(block.system, static_cast<int>(all.size()));
    const codegen::Graph step = codegen::lattice_step(part.species, memories, lifted_);
    for (const codegen::Place& place : codegen::places_in(step)) {
      planes_ = std::max(planes_, place.plane + 1);
    }
    const codegen::Waiting plan = codegen::plan_waiting(step, target_);
    const codegen::Layout layout{{state, state},
                                 waiting_layout_,
                                 prefetches_for(step, field, block.problem.domain.dimensions),
                                 prefetches_of_ends(step, field, true)};
    all.push_back({{plan, layout, target_}, codegen::alarms_of(step), part.offset});
    if (block.plan.steps_per_exchange > 1 && block.problem.domain.dimensions < 3) {
      const codegen::Layout later{
          layout.fields, layout.waiting, {}, prefetches_of_ends(step, field, false)};
      all.back().later_step.emplace(plan, later, target_);
    }
    if (part.boundary.empty()) continue;
    all.back().collision.emplace(
        codegen::lattice_collision(part.species, part.boundary.extras(), lifted_),
        codegen::Layout{{state, {{kernel::row_pitch}}}}, target_);
  }
  return all;
}

GeneratedStep::Waiting GeneratedStep::new_waiting() const {
  Waiting waiting;
  for (const Kernels& kernels : kernels_) {
    waiting.emplace_back(kernels.step.waiting(), waiting_layout_);
  }
  return waiting;
}

void GeneratedStep::restart(Waiting& waiting, const Rect& taken_in) {
  for (codegen::WaitingRows& rows : waiting) {
    rows.restart(waiting_layout(taken_in.width(), taken_in.height()));
  }
}

void GeneratedStep::find_fault(Kernels& kernels, const Pass& pass, const Rect& part, int offset) {
  const grid::Field& field = *pass.state.field;
  if (!kernels.alarms) {
    kernels.alarms.emplace(kernels.alarm_graph, codegen::Layout{{{{field.plane_stride()}}, {}}},
                           target_);
  }
  const std::array<const double*, 2> fields{field.at(0, part.first()) - kernel::lanes,
                                            alarms_.data()};
  (*kernels.alarms)(fields.data(), inputs_.from(offset - kernel::lanes), nullptr,
                    part.width() + kernel::lanes);
  const Rect needed = part.grown(1, 0) & pass.needed;
  const double* first = alarms_.data() + kernel::lanes + (needed.x0 - 1 - part.x0);
  faults_.inspect(first, needed, pass.state, pass.step);
}

void GeneratedStep::collide_near_boundary(
    const StateView& state, const Rect& run,
    // NOLINTNEXTLINE(readability-non-const-parameter): as above
    double* collided) {
  near_boundary_.for_each(run.grown(1, 0), [&](const Rect& near) {
    // From a group's start, so that the kernel reads no further than the step does.
    const int x = near.x0 & -kernel::lanes;
    const double* const* inputs = inputs_.from(x - run.x0);
    for (const Kernels& kernels : kernels_) {
      if (!kernels.collision) continue;
      const std::array<const double*, 2> fields{state.field->row(0, run.y0, run.z0) + x,
                                                collided + kernels.offset + (x - run.x0)};
      (*kernels.collision)(fields.data(), inputs, nullptr, near.x1 - x);
    }
  });
}

}  // namespace gpmrt::solver

#include "solver/fd/stencil.hpp"

#include <algorithm>
#include <deque>
#include <map>

#include "codegen/row_kernel.hpp"
#include "codegen/stencil_step.hpp"
#include "solver/tiling.hpp"

namespace gpmrt::solver {
namespace {

/// Finds a level in the ring.
class LevelRing {
 public:
  LevelRing(const Block& block, const grid::Field& its_field)
      : field(its_field), length(block.plan.levels() + 1) {}

  /// Plane 0 of the level that is `age` steps older than `step`. The next one has the age -1.
  [[nodiscard]] double* at(Step step, int age, const Cell& cell) const {
    return field.at(turn(step + length - age) * (field.planes() / length), cell);
  }
  [[nodiscard]] int turn(Step step) const { return static_cast<int>(step % length); }

  const grid::Field& field;
  const int length;
};

/// Kernels write whole groups. A row that starts inside one, among the ghosts, would run into the
/// oldest level of the next strip, so it starts with its group.
Rect from_group_start(const Rect& tile) { return tile.with(0, tile.x0 & -kernel::lanes, tile.x1); }

using Terms = decltype(analysis::FiniteDifferenceScheme::terms);

/// The terms in an order in which y changes fastest.
Terms in_columns(Terms terms) {
  std::ranges::stable_sort(terms, {}, [](const auto& term) {
    return std::tuple(term.level, term.input, term.offset[0], term.offset[2]);
  });
  return terms;
}

/// The lengths of the runs of terms whose offsets differ only by a step up.
std::vector<int> column_heights(const Terms& terms) {
  std::vector<int> heights;
  std::tuple<int, int, model::Velocity> above{-1, -1, {}};
  for (const auto& [level, input, offset, weights] : terms) {
    if (std::tie(level, input, offset) != above || heights.back() == kernel::tallest_column) {
      heights.push_back(0);
    }
    ++heights.back();
    above = {level, input, {offset[0], offset[1] + 1, offset[2]}};
  }
  return heights;
}

class PortableStencil final : public Stencil {
 public:
  PortableStencil(const Block& block, const grid::Field& levels, int species)
      : block_(block), ring_(block, levels), inputs_(ring_.length) {
    const analysis::FiniteDifferenceScheme& scheme = block.plan.stencils[species];
    const std::vector<int> planes = input_planes(block.plan, species);
    const Terms terms = in_columns(scheme.terms);
    first_result_ = planes[0] * levels.plane_stride();
    columns_ = {column_heights(terms), levels.row_stride()};
    combination_ = {static_cast<int>(terms.size()),
                    block.system.species[species].conserved,
                    {},
                    scheme.constant};
    for (const auto& [age, input, offset, weights] : terms) {
      std::ranges::copy(weights, std::back_inserter(combination_.weights));
      for (int turn = 0; turn < ring_.length; ++turn) {
        inputs_[turn].push_back(ring_.at(turn, age, offset) +
                                planes[input] * levels.plane_stride());
      }
    }
  }

  bool apply(const Rect& tile, Step step, int fused) override {
    constexpr int rows = kernel::convolved_rows;
    const grid::Field& field = ring_.field;
    const double* const* inputs = inputs_[ring_.turn(step)].data();
    const auto convolve = combination_.outputs == 1 ? block_.kernels.convolve : nullptr;
    const Rect groups = from_group_start(tile);
    bool finite = true;
    for (Cell first = groups.first(); first[1] < tile.y1;) {
      const std::ptrdiff_t shift = field.at(0, first) - field.at(0, {});
      double* result = ring_.at(step, -1, first) + first_result_;
      if (convolve != nullptr && first[1] + rows <= tile.y1) {
        const kernel::MomentRow soon{field.at(0, first), field.plane_stride(),
                                     (rows + block_.plan.reach()) * field.row_stride()};
        finite &= convolve(combination_, columns_, inputs, shift, result, groups.width(), soon,
                           fused == 0 ? rows * field.planes() : 0);
        first[1] += rows;
      } else {
        finite &= block_.kernels.combine(combination_, inputs, shift, result, field.plane_stride(),
                                         groups.width());
        ++first[1];
      }
    }
    return finite;
  }

 private:
  const Block& block_;
  LevelRing ring_;
  std::vector<std::vector<const double*>> inputs_;  ///< at the first owned cell, for each turn
  std::ptrdiff_t first_result_;
  kernel::Columns columns_;
  kernel::Combination combination_;
};

/// Its running sums go on from one tile to the one above, and start anew for any other.
class GeneratedStencil final : public Stencil {
 public:
  GeneratedStencil(const Block& block, const grid::Field& levels, int species)
      : ring_(block, levels),
        lead_(codegen::lead_of(block.plan.stencils[species])),
        waiting_{std::min<std::ptrdiff_t>(levels.row_length(), kernel::row_pitch)},
        kernel_(generate(block, species)),
        unwanted_(levels.spare_row()),
        fields_(ring_.length) {
    for (int k = 0; k < block.plan.steps_per_exchange; ++k) {
      sweeps_.push_back({{kernel_.waiting(), waiting_}});
      sweeps_.back().sums.restart(waiting_);
    }
  }

  bool apply(const Rect& tile, Step step, int fused) override {
    const Rect groups = from_group_start(tile);
    Sweep& sweep = sweeps_[fused];
    const bool goes_on = sweep.step == step && sweep.next == tile.row(tile.y0, tile.z0);
    const int first = goes_on ? tile.y0 : tile.y0 - 2 * lead_;
    for (int age = 0; age + 1 < ring_.length; ++age) {
      fields_[1 + age] = ring_.at(step, age, {groups.x0, first + lead_, tile.z0});
    }
    bool finite = true;
    for (int y = first; y < tile.y1; ++y) {
      const bool is_wanted = y >= tile.y0;
      fields_[0] = is_wanted ? ring_.at(step, -1, {groups.x0, y, tile.z0}) : unwanted_.data();
      sweep.sums.turn();
      finite &= kernel_(fields_.data(), nullptr, sweep.sums.at(0), groups.width()) || !is_wanted;
      for (const double*& row : fields_) row += ring_.field.row_stride();
    }
    sweep.step = step;
    sweep.next = tile.row(tile.y1, tile.z0);
    return finite;
  }

 private:
  struct Sweep {
    codegen::WaitingRows sums;
    Step step = -1;
    Rect next{};  ///< the row that the sums are ready to finish
  };

  [[nodiscard]] codegen::RowKernel generate(const Block& block, int species) const {
    const grid::Field& field = ring_.field;
    const analysis::FiniteDifferenceScheme& scheme = block.plan.stencils[species];
    const std::vector<int> planes = input_planes(block.plan, species);
    const codegen::Graph graph = codegen::stencil_step(scheme, planes);
    const codegen::FieldLayout level{
        {field.plane_stride(), field.row_stride(), field.layer_stride()}};
    codegen::Layout layout{std::vector(ring_.length, level), waiting_};
    // Only the foremost layer of each plane is new to the cache.
    std::map<std::pair<int, int>, int> foremost;
    for (const codegen::Place& place : codegen::places_in(graph)) {
      int& layer = foremost[{place.pointer, place.plane}];
      layer = std::max(layer, place.offset[2]);
    }
    for (const auto& [row, layer] : foremost) {
      layout.prefetches.push_back(
          {row.first,
           row.second * field.plane_stride() + field.row_stride() + layer * field.layer_stride()});
    }
    return {graph, layout, codegen::Target(block.kernels.name)};
  }

  LevelRing ring_;
  int lead_;
  codegen::WaitingLayout waiting_;
  codegen::RowKernel kernel_;
  kernel::Buffer unwanted_;  ///< takes the results while the sums fill
  std::vector<const double*> fields_;
  std::deque<Sweep> sweeps_;  ///< one for each fused step
};

}  // namespace

std::vector<int> input_planes(const Plan& plan, int species) {
  std::vector<Expr> held;
  for (const int slot : plan.system.macroscopic_slots()) held.push_back(formula::state(slot));
  std::ranges::copy(plan.computed_inputs(), std::back_inserter(held));
  std::vector<int> planes;
  for (const Expr input : plan.stencils[species].inputs) {
    planes.push_back(static_cast<int>(std::ranges::find(held, input) - held.begin()));
  }
  return planes;
}

std::unique_ptr<Stencil> make_stencil(const Block& block, const grid::Field& levels, int species) {
  if (block.plan.is_generated) return std::make_unique<GeneratedStencil>(block, levels, species);
  return std::make_unique<PortableStencil>(block, levels, species);
}

}  // namespace gpmrt::solver

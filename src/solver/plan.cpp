#include "gpmrt/solver/plan.hpp"

#include <algorithm>
#include <cmath>

#include "codegen/jit.hpp"
#include "codegen/lattice_step.hpp"
#include "codegen/stencil_step.hpp"
#include "solver/cell_function.hpp"
#include "solver/fd/rim.hpp"

namespace gpmrt::solver {
namespace {

/// A program that knows two dimensions may have set every entry of the domain's cells.
model::Problem without_unused_depth(model::Problem problem) {
  if (problem.domain.dimensions < 3) problem.domain.cells[2] = 1;
  return problem;
}

int ghost_width_for(const Plan& plan, int steps) {
  // An obstacle in another rank's block can put this rank's cells in its margin.
  const int last =
      plan.problem.has_obstacles() ? std::max(plan.reach(), plan.boundary_margin()) : plan.reach();
  return std::max(2, (steps - 1) * plan.reach() + last);
}

/// Fusing saves memory traffic and messages, and costs the work that is repeated in the ghosts. In
/// three dimensions a band does not stay in the cache from one step to the next, so it only costs.
int automatic_steps(const Plan& plan) {
  constexpr int cells_per_ghost = 32;
  int steps = plan.problem.domain.dimensions == 3 ? 1 : 16;
  for (int axis = 0; axis < plan.problem.domain.dimensions; ++axis) {
    steps = std::min(steps, plan.problem.domain.cells[axis] / plan.split[axis] /
                                (cells_per_ghost * plan.reach()));
  }
  return std::max(steps, 1);
}

/// What stands in the way of generated kernels, if anything does.
std::string obstacle_to_generating(const Plan& plan) {
  if (!codegen::llvm_version()) return "this build has no LLVM";
  if (plan.kernels->name == kernel::reference_kernels().name) {
    return "parallel.simd is \"reference\"";
  }
  if (!codegen::is_small_enough(plan.system)) return "the formulas are too long to compile";
  const auto is_small = [](const auto& scheme) { return codegen::is_small_enough(scheme); };
  if (!std::ranges::all_of(plan.stencils, is_small)) return "the stencils are too large to compile";
  return "";
}

[[noreturn]] void refuse_flow(const Plan& plan, const model::Species& flow) {
  const analysis::FiniteDifferenceScheme& scheme = plan.stencils.back();
  std::size_t weights = 0;
  for (const auto& term : scheme.terms) {
    weights += term.weights.size() - std::ranges::count(term.weights, 0.0);
  }
  throw plan.problem.error(
      "scheme.method",
      fmt::format("the finite-difference scheme of a flow in three dimensions is too large to run: "
                  "it has {} weights "
                  "on {} past levels with a radius of {}, and would keep {} numbers for each cell, "
                  "where \"lb\" keeps {}. "
                  "Use \"lb\", which gives the same result",
                  weights, scheme.levels(), scheme.radius(),
                  (scheme.levels() + 1) * scheme.inputs.size(), flow.stored.size()));
}

}  // namespace

Plan::Plan(model::Problem problem_to_solve, const Options& options, int ranks)
    : problem(without_unused_depth(std::move(problem_to_solve))),
      system(model::discretise(problem)) {
  if (problem.method == model::Method::finite_difference) {
    for (const model::Species& species : system.species) {
      stencils.push_back(analysis::derive(species));
      if (species.is_flow() && problem.domain.dimensions == 3) refuse_flow(*this, species);
    }
  }
  // A divergence needs the neighbours' newest values before each collision.
  const std::optional<int> steps = system.divergences.empty() ? options.steps_per_exchange : 1;
  std::string key = "parallel.simd";
  try {
    kernels = &kernel::find_kernels(options.simd);
    key = "parallel.kernels";
    why_portable =
        options.generated == false ? "the case asks for them" : obstacle_to_generating(*this);
    is_generated = why_portable.empty();
    if (options.generated == true && !is_generated) {
      throw bad_input("they cannot be generated, as {}. Use \"portable\"", why_portable);
    }
    key = "grid.cells";
    split = grid::choose_split(problem.domain, ranks, ghost_width_for(*this, 1));
    key = "parallel.steps_per_exchange";
    steps_per_exchange = steps.value_or(automatic_steps(*this));
    ghost_width = ghost_width_for(*this, steps_per_exchange);
    split = grid::choose_split(problem.domain, ranks, ghost_width);
  } catch (const Error& error) {
    throw problem.error(key, error.what());
  }
}

int Plan::reach() const {
  int cells = 1;
  for (const auto& stencil : stencils) cells = std::max(cells, stencil.radius());
  return cells;
}

int Plan::levels() const {
  int count = 0;
  for (const auto& stencil : stencils) count = std::max(count, stencil.levels());
  return count;
}

int Plan::start_steps() const {
  int steps = 0;
  for (const auto& stencil : stencils) steps = std::max(steps, stencil.start_steps);
  return steps;
}

// The derivation assumes r + 1 ordinary steps, even where the outer weights cancel.
int Plan::boundary_margin() const { return start_steps() + 1; }

std::vector<formula::Expr> Plan::computed_inputs() const {
  std::vector<formula::Expr> inputs;
  for (const auto& stencil : stencils) {
    for (const formula::Expr input : stencil.inputs) {
      const bool is_slot = input.is_variable() && input.depends_on(formula::on_state);
      if (!is_slot && std::ranges::find(inputs, input) == inputs.end()) inputs.push_back(input);
    }
  }
  return inputs;
}

double Plan::bytes_per_rank(int extra_planes) const {
  double planes = system.slot_count() + extra_planes + static_cast<double>(problem.maps.size());
  for (const model::Species& species : system.species) {
    const auto fixed = fixed_parts(species.collided);
    planes += static_cast<double>(std::ranges::count_if(fixed, &varies_along_several_axes));
  }
  if (problem.has_obstacles()) planes += 0.25;
  if (!stencils.empty()) {
    planes += (levels() + 1) *
              static_cast<double>(system.macroscopic_slots().size() + computed_inputs().size());
    if (!problem.real_surfaces().empty()) {
      planes += 2 * system.slot_count() * Rim::estimated_share(*this);
    }
  }
  const auto side = [&](int axis) { return (problem.domain.cells[axis] - 1) / split[axis] + 1; };
  auto numbers = static_cast<double>(grid::Field::padded_row(side(0), ghost_width));
  for (int axis = 1; axis < problem.domain.dimensions; ++axis) {
    numbers *= side(axis) + 2 * ghost_width;
  }
  return planes * sizeof(double) * numbers;
}

}  // namespace gpmrt::solver

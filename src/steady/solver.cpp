#include "steady/solver.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <sstream>

#include "solver/workings.hpp"
#include "steady/disturbance.hpp"
#include "steady/newton.hpp"

namespace gpmrt::steady {
namespace {

std::vector<std::string> solver_options() {
  char* all = nullptr;
  check(PetscOptionsGetAll(nullptr, &all));
  std::istringstream words(all);
  check(PetscTrFree(all, 0, "", ""));  // PetscFree would put this file's path in the program
  std::vector<std::string> found;
  for (std::string word; words >> word;) {
    for (const char* kind : {"-snes_", "-ksp_", "-pc_", "-mg_", "-sub_", "-npc_", "-outer_"}) {
      if (word.starts_with(kind)) found.push_back(word);
    }
  }
  return found;
}

bool is_report(std::string_view option) {
  return std::ranges::any_of(
      std::array{"-snes_view", "-snes_converged_", "-ksp_view", "-ksp_converged_"},
      [&](const char* start) { return option.starts_with(start); });
}

}  // namespace

void accept_options() { std::ranges::for_each(solver_options(), user_gives); }

double bytes_per_rank(const solver::Plan& plan, int directions, double fluid_share) {
  const model::Domain& domain = plan.problem.domain;
  const double cells = domain.cell_count() / (plan.split[0] * plan.split[1] * plan.split[2]);
  const int scalars = plan.problem.scalar_count();
  const int matrices = scalars + (plan.problem.flow ? 2 : 0);
  // Measured, with the peak of GAMG's set-up.
  const double for_mesh = 120;
  const double for_matrix = 120 + 110 * domain.dimensions + 12 * scalars;
  const double for_vectors = 8.0 * (directions + 16) * plan.system.slot_count();
  return cells * (for_mesh + fluid_share * (for_vectors + matrices * for_matrix));
}

double fluid_share(solver::Simulation& simulation) {
  const solver::Block& block = simulation.workings().block;
  double cells = 0;
  block.fluid().for_each(block.grid.owned(), [&](const grid::Rect& run) { cells += run.width(); });
  return block.grid.communicator().max(cells / static_cast<double>(block.grid.owned().size()));
}

class Solver::Parts {
 public:
  Parts(solver::Simulation& simulation, const Settings& settings)
      : simulation_(simulation),
        settings_(settings),
        mesh_(simulation.workings().block, simulation.workings().state),
        groups_(find_groups(mesh_.block().problem, mesh_.block().system)),
        map_(simulation, mesh_, groups_, settings.last_step),
        preconditioner_(mesh_, groups_, map_),
        best_(map_.make_vector()) {
    if (!settings.covered.empty()) map_.remembered = settings.covered;
    map_.remember_ranges();
    try {
      newton_.emplace(mesh_, groups_, map_, preconditioner_, settings);
      // PETSc reads these only later, and an option that nothing has read by now is refused.
      for (const std::string& option : solver_options()) {
        if (is_report(option)) user_gives(option);
      }
    } catch (const std::runtime_error& error) {
      if (solver_options().empty()) throw;
      throw bad_input("{}. Check the -snes, -ksp and -pc options", error.what());
    }
  }

  Outcome solve(const std::function<void(const Iterate&)>& found,
                const std::function<bool()>& must_stop) {
    must_stop_ = must_stop;
    // The first steps are not like the others, and they show how large each field will be.
    if (!march(map_.steps())) return cut_short();
    map_.remember_ranges();
    const auto note = [&](const Iterate& iterate) {
      last_ = iterate;
      if (iterate.residual < best_residual_) keep_as_best();
      found(iterate);
    };
    Step marched = 0;
    for (int idle_rounds = 0;;) {
      const double before = best_residual_;
      const Newton::End end = newton_->solve(note, must_stop);
      if (end == Newton::End::converged) return conclude();
      if (end == Newton::End::interrupted) return cut_short();
      if (end == Newton::End::capped) return give_up("-snes_max_it allows no more iterations");

      idle_rounds = best_residual_ < before / 2 ? 0 : idle_rounds + 1;
      if (idle_rounds >= 2 && static_cast<double>(marched) > patience()) {
        return give_up(
            "neither Newton's method nor marching lowers the residual any more. The case may have "
            "no steady state: march it to a time.end to see. Or raise time.steady_tolerance");
      }
      const Step burst = std::max(100 * map_.steps(), 3 * marched);
      marched += burst;
      try {
        if (!march(burst)) return cut_short();
      } catch (const Error& error) {
        if (error.code() != Exit::diverged) throw;
        return give_up(
            fmt::format("Newton's method stalled, and in marching on, {}", error.what()));
      }
    }
  }

  [[nodiscard]] const std::vector<Range>& covered() const { return map_.remembered; }

 private:
  /// Returns false if it is stopped, or runs out of steps.
  bool march(Step steps) {
    for (Step left = steps; left > 0;) {
      const Step batch = std::min({left, map_.steps_left(), 2 * map_.steps()});
      if (batch == 0) return false;
      try {
        simulation_.advance(batch);
      } catch (const Error&) {
        simulation_.workings().recover();
        throw;
      }
      left -= batch;
      if (left > 0 && must_stop_()) return false;
    }
    return true;
  }

  /// The steps in which marching should show some progress.
  [[nodiscard]] double patience() const {
    const Rates rates(mesh_, groups_, map_.scales());
    const double stirring = std::max({rates.turnover, rates.crossing, rates.growth / 10});
    return 1 / std::max(rates.diffusion, stirring / 50);
  }

  void keep_as_best() {
    best_residual_ = last_.residual;
    best_scales_ = map_.scales();
    map_.read(best_.get());
  }

  Outcome cut_short() {
    if (map_.steps_left() > Newton::spare_evaluations * map_.steps()) {
      if (map_.steps_left() > 0) simulation_.advance(1);  // a step names one state
      return {Outcome::Status::interrupted};
    }
    return give_up(fmt::format("time.steps allows no more than {} steps. Raise it, or leave it out",
                               settings_.last_step.value_or(0)));
  }

  Outcome give_up(const std::string& reason) {
    if (!best_scales_.empty() && map_.steps_left() > 0) {
      map_.restate(best_.get(), best_scales_);
      map_.write(best_.get());
      simulation_.advance(1);
    }
    return {Outcome::Status::not_converged, reason};
  }

  /// The solve holds each conserved total fixed, which is right only if nothing feeds it.
  [[nodiscard]] std::optional<std::string> imbalance() {
    const Values drift = newton_->drift();
    const model::Problem& problem = mesh_.block().problem;
    const Values& scales = map_.scales();
    const double slowest_rate = Rates(mesh_, groups_, scales).diffusion;
    for (const Group& group : groups_) {
      for (const Balance& balance : group) {
        const double gain = drift[balance.slot] * scales[balance.slot];
        if (!is_flow(group) || &balance != &group[0]) {
          if (drift[balance.slot] < std::max(10 * settings_.tolerance * slowest_rate, 1e-15)) {
            continue;
          }
          if (is_flow(group)) {
            return "no wall holds the flow back, so its force speeds it up for ever";
          }
          return fmt::format(
              "the mean of '{}' in a closed region changes by {:.3g} in unit time, for ever. Its "
              "sources and fluxes must sum to zero there, or a boundary must give its value",
              balance.species->name, gain / problem.dt);
        }
        // Plain walls leak a little, which leaves the velocity steady.
        if (gain * mesh_.extent() < 1e-3 * scales[group[1].slot]) continue;
        return fmt::format(
            "the density of a closed region changes by a share of {:.3g} in unit time, for ever. "
            "The velocities on its boundary must carry as much out as in, or a side must give the "
            "pressure",
            gain / problem.dt);
      }
    }
    return std::nullopt;
  }

  Outcome conclude() {
    if (const auto cause = imbalance()) {
      return {Outcome::Status::not_converged, "there is none, as " + *cause};
    }
    newton_.reset();
    const Fate fate = disturb(mesh_, groups_, map_, preconditioner_, last_.distance,
                              [&](Step steps) { return march(steps) && !must_stop_(); });
    if (fate.kind == Fate::Kind::dies) return {};
    if (fate.kind == Fate::Kind::unknown) {
      return {Outcome::Status::steady,
              "the run ended before it could tell whether this steady state is stable"};
    }
    return {Outcome::Status::steady,
            fmt::format("this steady state is unstable, so nature would not show it: a small "
                        "disturbance grows {} in a time of {:.3g}. March to a time.end to see what "
                        "happens instead",
                        std::isfinite(fate.growth) ? fmt::format("{:.3g}-fold", fate.growth)
                                                   : "without bound",
                        static_cast<double>(fate.steps) * mesh_.block().problem.dt)};
  }

  solver::Simulation& simulation_;
  Settings settings_;
  Mesh mesh_;
  std::vector<Group> groups_;
  FixedPoint map_;
  Preconditioner preconditioner_;
  std::optional<Newton> newton_;
  std::function<bool()> must_stop_;
  Iterate last_;
  OwnedVec best_;
  Values best_scales_;
  double best_residual_ = HUGE_VAL;
};

Solver::Solver(solver::Simulation& simulation, const Settings& settings) {
  if (simulation.plan().problem.method == model::Method::finite_difference) {
    throw NeedsMarching(
        "the finite-difference scheme has several levels. scheme.method = \"lb\" has the same "
        "steady state, and finds it directly");
  }
  const solver::Plan& plan = simulation.plan();
  const double unknowns = plan.problem.domain.cell_count() * plan.system.slot_count();
  if (unknowns > static_cast<double>(std::numeric_limits<PetscInt>::max())) {
    throw NeedsMarching(fmt::format(
        "its {:.3g} unknowns are too many for this PETSc. One with 64-bit indices would solve it",
        unknowns));
  }
  parts_ = std::make_unique<Parts>(simulation, settings);
}

Solver::~Solver() = default;

Outcome Solver::solve(const std::function<void(const Iterate&)>& found,
                      const std::function<bool()>& must_stop) {
  return parts_->solve(found, must_stop);
}

const std::vector<Range>& Solver::covered() const { return parts_->covered(); }

}  // namespace gpmrt::steady

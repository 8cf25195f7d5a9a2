#include "analysis/safety.hpp"

#include <cmath>

#include "analysis/cross_transport.hpp"
#include "analysis/time_step.hpp"
#include "gpmrt/analysis/stability.hpp"
#include "gpmrt/formula/algebra.hpp"
#include "model/laws.hpp"
#include "model/references.hpp"

namespace gpmrt::analysis {
namespace {

using model::Problem;

/// A scheme is safe if it is still stable at this multiple of the data's speeds.
constexpr double speed_margin = 1.1;

/// The survey's extremes with room to spare, and at rest, as a fluid is beside a wall.
std::vector<Problem> frozen_trials(const Problem& problem, const std::string& equation,
                                   const Survey& survey) {
  // What a force drives is only a bound, which a given step may not mean to reach.
  const double flow_speed =
      std::max(survey.flow_speed, std::min(survey.driven_speed, 0.15 * problem.particle_speed()));
  const bool follows_flow =
      equation == "flow" || model::flow_carries(problem, problem.scalar_of(equation));
  std::vector<Problem> trials;
  for (const OperatingPoint& at : survey.of(equation).extremes) {
    Problem trial = frozen_with_partners(problem, equation, at);
    model::Vector& velocity = trial.flow ? trial.flow->initial_velocity : *trial.scalar->velocity;
    const double speed = speed_margin * (follows_flow ? flow_speed : length(velocity).value());
    using model::operator*;
    std::set<model::Vector> velocities{speed_margin * velocity};
    const bool turns =
        follows_flow || problem.scalar_of(equation).flux ||
        model::dependence(problem.scalar_of(equation).velocity.value_or(model::Vector())) != 0;
    if (turns) velocities.insert(model::Vector(velocity.size()));
    // Along an axis, and along each kind of diagonal.
    for (std::size_t axes = 1; turns && velocity.size() > 1 && axes <= velocity.size(); ++axes) {
      model::Vector oblique(velocity.size());
      std::fill_n(oblique.begin(), axes, speed / std::sqrt(axes));
      velocities.insert(oblique);
    }
    for (const model::Vector& each : velocities) {
      velocity = each;
      trials.push_back(trial);
    }
    if (equation == "flow") break;
  }
  return trials;
}

struct Change {
  std::string advice;
  std::function<void(Problem&)> make;
};

/// The changes of scheme that the problem has still to try, the likeliest first.
std::vector<Change> changes_of_scheme(const Problem& problem, const Survey& survey) {
  std::vector<Change> changes;
  // One change serves all the scalars that need it.
  std::vector<std::string> keys;
  std::vector<int> indices;
  for (const ScalarEquation& scalar : problem.scalars()) {
    if (scalar.basis != model::Basis::paper || scalar.moment_matrix ||
        scalar.lattice.name != "D2Q9") {
      continue;
    }
    keys.push_back(scalar.key + ".basis");
    indices.push_back(scalar.index);
  }
  if (!keys.empty()) {
    changes.push_back(
        {fmt::format("set {} = \"weighted\"", fmt::join(keys, " and ")), [=](Problem& p) {
           for (const int k : indices) p.scalar_at(k).basis = model::Basis::weighted;
         }});
  }
  if (problem.flow && problem.flow->frame == model::Frame::raw) {
    const bool is_fd = problem.method == model::Method::finite_difference;
    changes.push_back({fmt::format("set flow.collision = \"central\"{}",
                                   is_fd ? " with scheme.method = \"lb\"" : ""),
                       [](Problem& p) {
                         p.flow->frame = model::Frame::central;
                         p.method = model::Method::lattice_boltzmann;
                       }});
  }
  for (const ScalarEquation& scalar : problem.scalars()) {
    const double slope = survey.of(scalar.key).steepest_diffused;
    if (slope * scalar.chi <= 1.01) continue;
    changes.push_back({fmt::format("set {}.chi = {:.3g}", scalar.key, 1 / slope),
                       [slope, k = scalar.index](Problem& p) { p.scalar_at(k).chi = 1 / slope; }});
  }
  for (const std::string& equation : equations(problem)) {
    const auto rates = [=](auto& p) -> auto& { return p.collision_of(equation).rates; };
    if (rates(problem).bulk_is_shear ||
        std::ranges::any_of(rates(problem).values, [](auto rate) { return rate.second != 1; })) {
      changes.push_back(
          {fmt::format("remove {}.rates", equation), [=](Problem& p) { rates(p) = {}; }});
    }
  }
  const auto [a, b] = problem.propagation;
  if (std::abs(b - a * a) > 1e-9) {
    changes.push_back(
        {"remove scheme.b", [](Problem& p) { p.propagation.b = std::pow(p.propagation.a, 2); }});
  }
  if (a > 0.8) {
    changes.push_back({b == a * a ? "set scheme.a = 0.8" : "set scheme.a = 0.8 and remove scheme.b",
                       [](Problem& p) {
                         p.propagation = {0.8, 0.64};
                       }});
  }
  return changes;
}

std::string lower_step(double dt) {
  return fmt::format("use a smaller time.dt, such as {:.2g}", dt);
}

/// The fewest changes that the analysis finds enough.
std::optional<std::string> tried_remedy(const Problem& problem, const Survey& survey,
                                        const std::function<bool(const Problem&)>& works) {
  const std::vector<Change> changes = changes_of_scheme(problem, survey);
  const double natural = choose_time_step(problem, survey);
  std::vector<double> steps{problem.dt};
  for (const int divisor : {1, 4, 16}) steps.push_back(std::min(natural, problem.dt / 2) / divisor);
  for (const double dt : steps) {
    Problem base = problem;
    base.dt = dt;
    std::vector<std::string> advice;
    if (dt != problem.dt) advice.push_back(lower_step(dt));
    if (dt != problem.dt && works(base)) return advice.front();
    for (const bool together : {false, true}) {
      Problem changed = base;
      std::vector<std::string> all = advice;
      for (const Change& change : changes) {
        if (!together) std::tie(changed, all) = std::tie(base, advice);
        change.make(changed);
        all.push_back(change.advice);
        if (works(changed)) return fmt::to_string(fmt::join(all, ", and "));
      }
    }
  }
  return std::nullopt;
}

}  // namespace

double cell_peclet(const Problem& problem, const std::string& equation, const Survey& survey) {
  if (equation == "flow") {
    return std::max(survey.flow_speed, survey.driven_speed) * problem.domain.dx /
           survey.least_viscosity;
  }
  const Survey& its = survey.of(equation);
  const double slope = its.steepest_diffused > 0 ? its.steepest_diffused : 1;
  return its.scalar_speed * problem.domain.dx / (its.least_diffusivity * slope);
}

bool is_safely_stable(const Problem& problem, const std::string& equation, const Survey& survey) {
  try {
    return std::ranges::all_of(frozen_trials(problem, equation, survey), [](const Problem& trial) {
      return stability(LinearScheme(trial), 8).stable();
    });
  } catch (const Error&) {
    return false;
  }
}

std::string finer_grid(const model::Domain& domain, double factor) {
  std::vector<double> cells(domain.cells.begin(), domain.cells.begin() + domain.dimensions);
  for (double& count : cells) count *= std::ceil(std::clamp(factor, 2.0, 1e6));
  return fmt::format("use a finer grid, such as {:.0f} cells", fmt::join(cells, " x "));
}

std::string remedy(const Problem& problem, const Survey& survey) {
  const auto works = [&](const Problem& trial) {
    return survey.fastest_rate() * trial.dt < 0.5 &&
           std::ranges::all_of(equations(trial), [&](const std::string& equation) {
             return is_safely_stable(trial, equation, survey);
           });
  };
  double peclet = 0;
  for (const std::string& equation : equations(problem)) {
    peclet = std::fmax(peclet, cell_peclet(problem, equation, survey));
  }
  const std::string refine = finer_grid(problem.domain, peclet / 10);
  if (!works(problem)) {
    return "To cure it, " + tried_remedy(problem, survey, works).value_or(refine);
  }

  std::string advice = "With frozen coefficients it is stable. ";
  const double natural = choose_time_step(problem, survey);
  if (problem.dt > 2 * natural) return advice + "To cure it, " + lower_step(natural);
  if (peclet > 2) {
    std::vector<Change> changes = changes_of_scheme(problem, survey);
    if (problem.flow && problem.flow->frame == model::Frame::central &&
        problem.flow->smagorinsky == 0 && cell_peclet(problem, "flow", survey) > 100) {
      changes.insert(changes.begin(),
                     {"model what the grid misses with flow.smagorinsky = 0.1", {}});
    }
    return advice + fmt::format("Its cell Peclet number is {:.3g}: {}{}", peclet,
                                changes.empty() ? "" : changes.front().advice + ", or ", refine);
  }
  const auto is_nonlinear = [](const ScalarEquation& scalar) {
    return derivative(scalar.source, scalar.variable()).depends_on(formula::on_state);
  };
  if (std::ranges::any_of(problem.scalars(), is_nonlinear)) {
    advice += "The source may make the true solution run away. ";
  }
  if (std::ranges::any_of(problem.patches(),
                          [&](int patch) { return model::has_flux_law(problem, patch); })) {
    advice += "A flux that grows with a surface's own value may have no solution. ";
  }
  return advice + "If the data allow a solution, " + lower_step(problem.dt / 4);
}

}  // namespace gpmrt::analysis

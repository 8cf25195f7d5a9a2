#include "analysis/choices.hpp"

#include "analysis/fourth_order_step.hpp"
#include "analysis/safety.hpp"
#include "analysis/time_step.hpp"
#include "analysis/wall_choices.hpp"
#include "gpmrt/analysis/linear_scheme.hpp"
#include "model/laws.hpp"

namespace gpmrt::analysis {
namespace {

using model::Problem;

/// Frozen coefficients miss what walls and gradients stir up. These limits come from trials.
constexpr double raw_cell_reynolds = 10;
constexpr double streaming_cell_peclet = 20;
constexpr double paper_diffusion_number = 0.02;
constexpr double least_steps_with_drag = 200;
constexpr const char* safe = "it is safely stable";

std::string acceleration_key(int axis) {
  return fmt::format("flow.reference_acceleration[{}]", axis);
}

/// A knob for the number or the enumerator that `place` finds in a problem.
template <class Place>
Knob knob(const std::string& key, Place place, const std::vector<std::string>& words = {}) {
  return {key, words, [=](const Problem& problem) { return static_cast<double>(place(problem)); },
          [=](Problem& problem, double value) {
            place(problem) = static_cast<std::decay_t<decltype(place(problem))>>(value);
          }};
}

class Chooser {
 public:
  Chooser(Problem& problem, const std::set<std::string>& open, double end)
      : problem_(problem), open_(open), end_(end), has_free_step_(open.contains("time.dt")) {}

  std::map<std::string, std::string> run() {
    choose_references();
    take("scheme.walls", {1, "they leak nothing"});
    const bool is_done =
        std::ranges::all_of(open_, [&](const auto& key) { return reasons_.contains(key); });
    const bool has_law = problem_.flow && problem_.flow->viscosity_law;
    if (!is_done || has_law) survey_ = survey(problem_, end_);
    if (has_law) problem_.flow->viscosity = survey_.typical_viscosity;
    if (is_done) return reasons_;
    pores_ = measure_pores(problem_);
    choose_step_and_collisions();
    place_walls();
    return reasons_;
  }

 private:
  void choose_step_and_collisions() {
    take("scheme.a", {1, "plain streaming is the fastest"});

    take("flow.collision", {0, safe});
    for (const ScalarEquation& scalar : problem_.scalars()) {
      take(scalar.key + ".basis", problem_.domain.dimensions == 3 && !scalar.moment_matrix
                                      ? Pick{1, "three dimensions have no other"}
                                      : Pick{0, safe});
      take(scalar.key + ".chi", {1, "the diffused quantity needs no scaling"});
    }
    if (problem_.flow && problem_.flow->smagorinsky > 0) {
      use_central_moments("Smagorinsky's model is for flows that the grid does not resolve");
    }
    if (has_free_step_) anticipate();
    choose_step();
    const Problem first = problem_;
    const auto first_reasons = reasons_;
    while (!stabilise()) {
      problem_ = first;
      reasons_ = first_reasons;
      if (!has_free_step_ || divisor_ == 8) return without_a_stable_scheme();
      divisor_ *= 2;
      choose_step();
    }
  }

  void place_walls() {
    const WallFreedom freedom{open_.contains("flow.wall_rule"), open_.contains("flow.rates.third"),
                              has_free_step_};
    if (!freedom.rule && !freedom.third) return;
    const WallScheme scheme = pick_wall_scheme(problem_, pores_, survey_, freedom);
    take("flow.wall_rule", scheme.rule);
    take("flow.rates.third", scheme.third);
  }

  /// Returns whether the key is open.
  bool take(const std::string& key, const Pick& pick) {
    if (!open_.contains(key)) return false;
    std::ranges::find(knobs_, key, &Knob::key)->set(problem_, pick.value);
    reasons_[key] = pick.reason;
    return true;
  }

  void choose_references() {
    for (const ScalarEquation& scalar : problem_.scalars()) {
      if (!open_.contains(scalar.key + ".reference")) continue;
      take(scalar.key + ".reference", pick_scalar_reference(problem_, scalar, end_));
    }
    if (!problem_.flow) return;
    for (int axis = 0; axis < problem_.domain.dimensions; ++axis) {
      if (!open_.contains(acceleration_key(axis))) continue;
      take(acceleration_key(axis), pick_reference_acceleration(problem_, axis, end_));
    }
    const bool has_initial = !open_.contains("flow.initial.pressure");
    if (!has_initial || open_.contains("flow.reference_pressure")) {
      const Pick level = pick_reference_pressure(problem_, has_initial, end_);
      take("flow.reference_pressure", level);
      take("flow.initial.pressure", level);
    }
  }

  /// Whether the case has left the scalar's collision at its defaults, but for plain rates.
  static bool is_plain(const ScalarEquation& scalar) {
    return !scalar.stays() && !scalar.moment_matrix && !scalar.relaxation_matrix &&
           scalar.rates.choice != model::Rates::Choice::fourth_order;
  }

  bool use_weights(const ScalarEquation& scalar, const std::string& reason) {
    return is_plain(scalar) && scalar.lattice.name == "D2Q9" &&
           take(scalar.key + ".basis", {1, reason});
  }

  bool use_central_moments(const std::string& reason) {
    return problem_.flow && problem_.method == model::Method::lattice_boltzmann &&
           !problem_.flow->moment_matrix && !problem_.flow->relaxation_matrix &&
           take("flow.collision", {1, reason});
  }

  /// chi dD/dphi is the second moment's share of cs^2, which must not be far from 1.
  bool scale_diffused(const ScalarEquation& scalar) {
    const double slope = survey_.of(scalar.key).steepest_diffused;
    return is_plain(scalar) && slope > 0 && slope != 1 &&
           take(scalar.key + ".chi", {1 / slope, fmt::format("dD/dphi reaches {:.3g}", slope)});
  }

  /// Damps the short waves that strong convection leaves behind, where anything can start them.
  void damp_convection(const ScalarEquation& scalar) {
    if (!is_plain(scalar)) return;
    const bool is_uniform = scalar.velocity && model::dependence(*scalar.velocity) == 0 &&
                            problem_.real_surfaces().empty();
    const double peclet = cell_peclet(problem_, scalar.key, survey_);
    if (is_uniform || !(peclet > streaming_cell_peclet)) return;
    const std::string reason = fmt::format("the cell Peclet number is {:.3g}", peclet);
    use_weights(scalar, reason);
    take("scheme.a", {0.9, reason + ", and a < 1 damps the shortest waves"});
  }

  /// What the analysis cannot see. A case that gives its step keeps the paper's scheme instead, for
  /// as long as that is linearly stable.
  void anticipate() {
    for (const ScalarEquation& scalar : problem_.scalars()) {
      scale_diffused(scalar);
      damp_convection(scalar);
    }
    if (!problem_.flow) return;
    const double reynolds = cell_peclet(problem_, "flow", survey_);
    if (reynolds > raw_cell_reynolds && std::isfinite(reynolds)) {
      use_central_moments(fmt::format("the cell Reynolds number is {:.3g}", reynolds));
    }
  }

  void choose_step() {
    if (!has_free_step_) return;
    Pick pick = pick_time_step(problem_, survey_);
    if (!std::isfinite(pick.value)) pick.value = 1;  // no diffusivity is positive
    if (const double ratio = step_without_reactions(problem_, survey_) / pick.value;
        ratio >= 10 && std::isfinite(ratio)) {
      pick.reason += fmt::format(", and so is {:.0f} times smaller than transport needs", ratio);
    }
    // A drag that has done its work early in the run need not be followed.
    if (problem_.flow && !problem_.flow->drag.is_zero() && end_ > 0 &&
        end_ / least_steps_with_drag < pick.value) {
      pick = {end_ / least_steps_with_drag, "it follows what the drag does during the run"};
    }
    problem_.dt = pick.value;
    pick = pick_step_for_walls(problem_, pores_).value_or(pick);
    pick.value /= divisor_;
    if (divisor_ > 1) pick.reason = "no scheme is safely stable at twice this step";
    if (end_ > 0 && std::isfinite(end_)) pick.value = end_ / std::ceil(end_ / pick.value - 1e-9);
    take("time.dt", pick);
    for (const ScalarEquation& scalar : problem_.scalars()) {
      if (scalar.rates.choice != model::Rates::Choice::fourth_order) continue;
      if (const auto dt = fourth_order_time_step(model::alone(problem_, scalar), end_);
          dt && *dt != problem_.dt) {
        take("time.dt", {*dt, "it has a stable scheme of fourth order"});
      }
    }
    for (const ScalarEquation& scalar : problem_.scalars()) {
      const double number = survey_.of(scalar.key).least_diffusivity * pick.value /
                            (scalar.chi * problem_.domain.dx * problem_.domain.dx);
      if (scalar.basis == model::Basis::paper && number < paper_diffusion_number) {
        use_weights(scalar, fmt::format("kappa dt / dx^2 falls to {:.3g}", number));
      }
    }
  }

  [[nodiscard]] bool is_safe(const std::string& equation) const {
    const model::Rates& rates = problem_.collision_of(equation).rates;
    // Rates that are asked for by name are still to be found, and will be stable.
    return rates.choice != model::Rates::Choice::given ||
           is_safely_stable(problem_, equation, survey_);
  }

  /// Makes one change after another, the cheapest first, until the equation is safe.
  bool stabilise(const std::string& equation) {
    if (is_safe(equation)) return true;
    const std::string unsafe = "is not safely stable";
    if (equation == "flow") {
      use_central_moments("the raw collision " + unsafe);
    } else {
      const ScalarEquation& scalar = problem_.scalar_of(equation);
      use_weights(scalar, "the paper's basis " + unsafe);
      if (!has_free_step_ && survey_.of(equation).steepest_diffused > 1) scale_diffused(scalar);
      if (!has_free_step_ && problem_.propagation.a == 1) damp_convection(scalar);
    }
    if (is_safe(equation)) return true;
    return std::ranges::any_of(std::array{0.9, 0.8, 0.7}, [&](double a) {
      if (a >= problem_.propagation.a ||
          !take("scheme.a",
                {a, fmt::format("with a larger one, the {} {}", title_of(equation), unsafe)})) {
        return false;
      }
      choose_step();
      return is_safe(equation);
    });
  }

  bool stabilise() {
    // A new a changes all equations, so go round until it stays.
    for (double a = 0; a != problem_.propagation.a;) {
      a = problem_.propagation.a;
      for (const std::string& equation : equations(problem_)) {
        if (!stabilise(equation)) return false;
      }
      if (equations(problem_).size() < 2) break;
    }
    return true;
  }

  void without_a_stable_scheme() {
    for (auto& [key, reason] : reasons_) {
      if (reason == safe) reason = "no other choice is safely stable either";
    }
  }

  Problem& problem_;
  const std::set<std::string>& open_;
  double end_;
  bool has_free_step_;
  std::vector<Knob> knobs_ = knobs(problem_);
  Survey survey_;
  Pores pores_;
  int divisor_ = 1;
  std::map<std::string, std::string> reasons_;
};

}  // namespace

std::vector<Knob> knobs(const Problem& problem) {
  std::vector<Knob> all{knob(
                            "time.dt", [](auto& p) -> auto& { return p.dt; }),
                        {"scheme.a",
                         {},
                         [](const Problem& p) { return p.propagation.a; },
                         [](Problem& p, double a) {
                           p.propagation = {a, a * a};
                         }}};
  for (const ScalarEquation& scalar : problem.scalars()) {
    const int k = scalar.index;
    if (!scalar.stays()) {
      all.push_back(
          knob(scalar.key + ".basis", [=](auto& p) -> auto& { return p.scalar_at(k).basis; },
               {"paper", "weighted"}));
      all.push_back(knob(
          scalar.key + ".chi", [=](auto& p) -> auto& { return p.scalar_at(k).chi; }));
    }
    all.push_back(knob(
        scalar.key + ".reference", [=](auto& p) -> auto& { return p.scalar_at(k).reference; }));
  }
  if (problem.flow || problem.has_obstacles()) {
    all.push_back(
        knob("scheme.walls", [](auto& p) -> auto& { return p.walls; }, {"plain", "tight"}));
  }
  if (!problem.flow) return all;
  all.push_back(knob("flow.wall_rule", [](auto& p) -> auto& { return p.flow->wall_rule; },
                     {"bouzidi", "central"}));
  if (const auto& rates = problem.flow->rates; rates.choice == model::Rates::Choice::given &&
                                               rates.values.contains(model::RateKind::third)) {
    all.push_back(knob(
        "flow.rates.third",
        [](auto& p) -> auto& { return p.flow->rates.values.at(model::RateKind::third); }));
  }
  all.insert(
      all.end(),
      {knob("flow.collision", [](auto& p) -> auto& { return p.flow->frame; }, {"raw", "central"}),
       knob(
           "flow.reference_pressure", [](auto& p) -> auto& { return p.flow->reference_pressure; }),
       {"flow.initial.pressure",
        {},
        [](const Problem& p) { return p.flow->initial_pressure.value(); },
        [](Problem& p, double value) { p.flow->initial_pressure = value; }}});
  for (int axis = 0; axis < problem.domain.dimensions; ++axis) {
    all.push_back(knob(
        acceleration_key(axis), [=](auto& p) -> auto& {
          return p.flow->reference_acceleration[axis];
        }));
  }
  return all;
}

std::map<std::string, std::string> choose(Problem& problem, const std::set<std::string>& open,
                                          double end) {
  return Chooser(problem, open, end).run();
}

}  // namespace gpmrt::analysis

#include "app/review.hpp"

#include <fmt/format.h>

#include <cmath>

#include "analysis/cross_transport.hpp"
#include "analysis/fronts.hpp"
#include "analysis/obstacle_checks.hpp"
#include "analysis/safety.hpp"
#include "analysis/time_step.hpp"
#include "analysis/wall_choices.hpp"
#include "app/steady_search.hpp"
#include "gpmrt/core/text.hpp"

namespace gpmrt::app {
namespace {

Json review_equation(const model::Problem& problem, const std::string& equation,
                     const analysis::Survey& whole, std::vector<std::string>& warnings) {
  const analysis::Survey& survey = whole.of(equation);
  const std::string title = analysis::title_of(equation);
  const model::Problem frozen = analysis::frozen(problem, equation, survey.extremes.front());
  const bool is_flow = equation == "flow";
  const model::Lattice& lattice = problem.collision_of(equation).lattice;
  const double sound_speed = problem.particle_speed() * std::sqrt(lattice.sound_speed_squared);
  const double speed = is_flow ? survey.flow_speed : survey.scalar_speed;
  const double coefficient = is_flow ? survey.least_viscosity : survey.least_diffusivity;
  const analysis::Stability stability = analysis::stability(problem, equation, survey, 16);

  // A scalar has no compressibility error.
  const double high_mach_number = (is_flow ? 1 : 2) * high_flow_mach_number;
  const auto warn = [&](const std::string& message) {
    warnings.emplace_back(problem.error("time.dt", message).what());
  };
  if (speed / sound_speed > high_mach_number) {
    warn(
        fmt::format("the {}'s Mach number is high: {:.3g}. Errors grow with its square; lower dt "
                    "to {:.2g} to bring it below {}",
                    title, speed / sound_speed,
                    0.9 * problem.dt * high_mach_number * sound_speed / speed, high_mach_number));
  } else if (is_flow && survey.driven_speed / sound_speed > 2 * high_mach_number) {
    warn(
        fmt::format("the force or pressure may drive the flow to a high Mach number, up to about "
                    "{:.2g}. If it does, lower dt",
                    survey.driven_speed / sound_speed));
  }
  if (!stability.stable()) {
    warn(fmt::format("the {}'s scheme is linearly {}. {}", title,
                     describe(stability, problem.domain), analysis::remedy(problem, whole)));
  }
  // Besides what forces drive, a pressure that starts uneven sends out sound.
  const double expected =
      is_flow ? speed + survey.driven_speed + survey.pressure_spread / sound_speed : speed;
  return {{"expected_speed", expected},
          {"lattice", lattice.name},
          {"sound_speed", sound_speed},
          {"mach", speed / sound_speed},
          {"cell_peclet", speed * problem.domain.dx / coefficient},
          {"rates", rates_of(frozen)},
          {"stability", to_json(stability, problem.domain)}};
}

void review_reactions(const input::Case& its_case, const analysis::Survey& survey,
                      std::vector<std::string>& warnings) {
  constexpr double costly_ratio = 100;
  const model::Problem& problem = its_case.problem;
  const double rate = survey.fastest_rate();
  const double needed = analysis::change_per_step / rate;
  const double ratio = analysis::step_without_reactions(problem, survey) / needed;
  std::string message;
  if (problem.dt * rate > 5 * analysis::change_per_step) {
    message =
        fmt::format("the step does not follow the {}, whose rate is {:.3g}. Lower dt to {:.2g}",
                    problem.scalar ? "reaction" : "acceleration", rate, needed);
  } else if (its_case.choices.contains("time.dt") && problem.scalar && ratio > costly_ratio &&
             std::isfinite(ratio) && its_case.end_time() > 1e4 * problem.dt) {
    message = fmt::format(
        "the reactions are stiff: their fastest rate, {:.3g}, makes the step {:.0f} times smaller "
        "than transport needs. "
        "The result is sound, but slow. To speed it up, replace the fastest reaction by its "
        "equilibrium",
        rate, ratio);
  }
  if (!message.empty()) warnings.emplace_back(problem.error("time.dt", message).what());
}

Json review_on_root(const input::Case& its_case, const solver::Plan& plan) {
  const model::Problem& problem = plan.problem;
  analysis::check_samples(problem, plan.system, its_case.end_time());
  const analysis::Survey survey = analysis::survey(problem, its_case.end_time());
  const auto along_axes = [&](const Cell& counts) {
    return std::vector(counts.begin(), counts.begin() + problem.domain.dimensions);
  };
  const int ranks = plan.split[0] * plan.split[1] * plan.split[2];
  Json json{{"method", plan.stencils.empty() ? "lb" : "fd"},
            {"cells", along_axes(problem.domain.cells)},
            {"lower", std::vector(problem.domain.lower.begin(),
                                  problem.domain.lower.begin() + problem.domain.dimensions)},
            {"dx", problem.domain.dx},
            {"dt", problem.dt},
            {"dt_is_automatic", its_case.choices.contains("time.dt")},
            {"steps", its_case.last_step() ? Json(*its_case.steps) : Json()},
            {"a", problem.propagation.a},
            {"b", problem.propagation.b},
            {"particle_speed", problem.particle_speed()},
            {"ranks", ranks},
            {"split", along_axes(plan.split)},
            {"ghost_width", plan.ghost_width},
            {"steps_per_exchange", plan.steps_per_exchange},
            {"simd", plan.kernels->name},
            {"kernels", kind_of_kernels(plan)},
            {"memory_bytes", std::llround(bytes_per_rank(its_case, plan) * ranks)},
            {"memory_bytes_per_rank", std::llround(bytes_per_rank(its_case, plan))}};
  if (!plan.is_generated) json["why_portable"] = plan.why_portable;
  std::vector<std::string> warnings = its_case.warnings;
  if (plan.steps_per_exchange < its_case.options.steps_per_exchange.value_or(1)) {
    warnings.emplace_back(
        problem
            .error("parallel.steps_per_exchange",
                   "scalar.auxiliary needs an exchange in every step, so 1 is used")
            .what());
  }
  for (const std::string& equation : analysis::equations(problem)) {
    json[equation] = review_equation(problem, equation, survey, warnings);
  }
  review_reactions(its_case, survey, warnings);
  std::ranges::copy(analysis::backward_diffusion(problem, its_case.end_time()),
                    std::back_inserter(warnings));
  if (survey.data_rate * problem.dt > 10 * analysis::change_per_step) {
    const std::string message =
        fmt::format("the step does not follow the formulas' change in time. Lower dt to {:.2g}",
                    analysis::change_per_step / survey.data_rate);
    warnings.emplace_back(problem.error("time.dt", message).what());
  }
  for (const model::ScalarEquation& scalar : problem.scalars()) {
    const Range& reach = survey.reach[scalar.index];
    json[scalar.key]["lattice"] = scalar.lattice.name;
    json[scalar.key]["reach"] = {reach.nearest(-HUGE_VAL), reach.nearest(HUGE_VAL)};
    if (const auto front = analysis::unresolved_front(problem, scalar, survey.of(scalar.key),
                                                      its_case.end_time())) {
      warnings.emplace_back(problem.error("grid.cells", *front).what());
    }
  }
  if (const auto moved = analysis::moved_walls(problem, survey)) {
    warnings.emplace_back(problem.error("time.dt", *moved).what());
  }
  std::ranges::copy(analysis::obstacle_warnings(problem), std::back_inserter(warnings));
  if (its_case.solves_steady) json["steady"] = review_steady(plan, ranks);
  json["choices"] = Json::object();
  for (const auto& [key, value, because] : its_case.reasons) {
    json["choices"][key] = {{"value", Json::parse(value)}, {"reason", because}};
  }
  json["warnings"] = warnings;
  return json;
}

std::string describe_kernels(const Json& review) {
  std::string text = fmt::format("kernels  {}, {}", review["kernels"].get<std::string>(),
                                 review["simd"].get<std::string>());
  if (review.contains("why_portable")) {
    text += fmt::format(", as {}. Generated ones are about 1.2 to 4 times as fast",
                        review["why_portable"].get<std::string>());
  }
  if (review.contains("operations_per_cell")) {
    text += fmt::format(": {} operations and {} bytes for each cell and step",
                        review["operations_per_cell"].dump(), review["bytes_per_cell"].dump());
  }
  return text + '\n';
}

}  // namespace

Json review_quietly(const Context& context, const input::Case& its_case, const solver::Plan& plan) {
  return Json::parse(
      context.world.on_root([&] { return to_text(review_on_root(its_case, plan)); }));
}

Json review(const Context& context, const input::Case& its_case, const solver::Plan& plan) {
  Json json = review_quietly(context, its_case, plan);
  for (const Json& warning : json["warnings"]) context.warn(warning);
  return json;
}

std::string describe(const Json& review) {
  const auto number = [](const Json& value) {
    return value.is_number() ? value.get<double>() : HUGE_VAL;
  };
  const auto product = [](const Json& counts) {
    return fmt::to_string(fmt::join(counts.get<std::vector<int>>(), " x "));
  };
  std::string text = fmt::format("grid     {} cells, dx = {:.6g}\n", product(review["cells"]),
                                 number(review["dx"]));
  text +=
      fmt::format("time     dt = {:.10g}{}, {}\n", number(review["dt"]),
                  review["dt_is_automatic"] ? " (chosen)" : "",
                  review["steps"].is_null() ? "until steady" : review["steps"].dump() + " steps");
  text += fmt::format("scheme   {}, a = {:.6g}, b = {:.6g}, particle speed {:.6g}\n",
                      review["method"].get<std::string>(), number(review["a"]), number(review["b"]),
                      number(review["particle_speed"]));
  for (const auto& [equation, its] : review.items()) {
    if (!its.contains("lattice")) continue;
    if (!its.contains("mach")) {
      text += fmt::format("{:8} stays in place, and only reacts\n", equation);
      continue;
    }
    text += fmt::format(
        "{:8} {}, Mach number {:.3g}, cell Peclet number {:.3g}, largest amplification {:.6f}\n    "
        "     rates:",
        equation, its["lattice"].get<std::string>(), number(its["mach"]),
        number(its["cell_peclet"]), number(its["stability"]["amplification"]));
    for (const auto& [name, rate] : its["rates"].items()) {
      text += fmt::format(" {} {:.6g}", name, number(rate));
    }
    text += '\n';
  }
  const char* heading = "chosen";
  for (const auto& [key, choice] : review["choices"].items()) {
    const Json& value = choice["value"];
    text += fmt::format("{:8} {} = {}: {}\n", std::exchange(heading, ""), key,
                        value.is_string() ? value.dump() : fmt::format("{:.10g}", number(value)),
                        choice["reason"].get<std::string>());
  }
  text += fmt::format("ranks    {} as {}, {} step(s) for each exchange\n", review["ranks"].dump(),
                      product(review["split"]), review["steps_per_exchange"].dump());
  text += describe_kernels(review);
  text += fmt::format("memory   {} for the fields, {} on each rank\n",
                      format_bytes(review["memory_bytes"]),
                      format_bytes(review["memory_bytes_per_rank"]));
  return review.contains("steady") ? text + describe_steady(review["steady"]) : text;
}

Json rates_of(model::Problem frozen_problem) {
  if (frozen_problem.flow) frozen_problem.flow->frame = model::Frame::raw;  // the same rates
  if (frozen_problem.scalar) frozen_problem.scalar->basis = model::Basis::paper;
  const model::Species species = model::discretise(frozen_problem).species.front();
  const model::Matrix& s = species.relaxation.value();
  const int d = species.lattice.dimensions;
  if (d == 1) {
    return {{"s1", s(1, 1)}, {"s2", s(2, 2)}, {"w0", species.lattice.weights[0]}};
  }
  Json rates = Json::object();
  if (!species.is_flow()) {
    for (const auto [a, b] : model::tensor_entries(d)) {
      rates[fmt::format("flux_{}{}", "xyz"[a], "xyz"[b])] = s(1 + a, 1 + b);
    }
    if (frozen_problem.scalar->rates.map) rates["flux_yx"] = s(2, 1);
  }
  for (int k = 1 + d; k < species.lattice.size(); ++k) {
    rates[model::rate_names().at(species.lattice.moments[k].rate)] = s(k, k);
  }
  return rates;
}

Json to_json(const analysis::Stability& stability, const model::Domain& domain) {
  const std::vector phase(stability.wavenumber.begin(),
                          stability.wavenumber.begin() + domain.dimensions);
  std::vector wavenumber = phase;
  for (double& k : wavenumber) k /= domain.dx;
  return {{"stable", stability.stable()},
          {"amplification", stability.amplification},
          {"wavenumber", wavenumber},
          {"wavenumber_dx", phase}};
}

std::string describe(const analysis::Stability& stability, const model::Domain& domain) {
  return fmt::format(
      "{}: the largest amplification is {:.9g} for each step, at wavenumber k dx = ({:.4g})",
      stability.stable() ? "stable" : "unstable", stability.amplification,
      fmt::join(std::span(stability.wavenumber).first(domain.dimensions), ", "));
}

}  // namespace gpmrt::app

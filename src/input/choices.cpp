// The keys that the program chooses, on their way into and out of a document.
#include "input/choices.hpp"

#include "analysis/choices.hpp"
#include "input/entry.hpp"

namespace gpmrt::input {
namespace {

/// From "flow.vector[1]" to "/flow/vector/1".
Tree::json_pointer pointer_to(std::string key) {
  std::erase(key, ']');
  std::ranges::replace_if(
      key, [](char c) { return c == '.' || c == '['; }, '/');
  return Tree::json_pointer("/" + key);
}

Tree as_written(const analysis::Knob& knob, double value) {
  return knob.words.empty() ? Tree(value + 0.0) : Tree(knob.words.at(static_cast<int>(value)));
}

/// The end time, if it is known without choosing the step.
double planned_end(Reading& reading) {
  if (reading.result.solves_steady) return given_end(reading);
  const Entry steps = reading["time"]["steps"];
  return steps.present() && reading.dt ? static_cast<double>(steps.count(0)) * *reading.dt
                                       : given_end(reading);
}

}  // namespace

double given_end(Reading& reading) {
  const Entry end = reading["time"]["end"];
  if (!end.present()) return HUGE_VAL;
  if (end.number() < 0) end.fail("it must not be negative");
  return end.number();
}

void settle_choices(Reading& reading, const Choices& inherited) {
  Case& result = reading.result;
  model::Problem& problem = result.problem;
  const Entry dt = reading["time"]["dt"];
  const auto has_matrix = [](const model::Collision& of) {
    return of.relaxation_matrix.has_value();
  };
  if (!reading.dt && (std::ranges::any_of(problem.scalars(), has_matrix) ||
                      (problem.flow && has_matrix(*problem.flow)))) {
    dt.fail(
        "this key is missing. With a relaxation_matrix, the time step sets the physics and must "
        "be given");
  }
  const auto check_step = [&] {
    if (!(problem.particle_speed() > 1e-100 && problem.particle_speed() < 1e100)) {
      dt.fail("dx / dt is too extreme to compute with. Choose other units");
    }
  };
  problem.dt = reading.dt.value_or(0);
  if (reading.dt) check_step();

  const auto entry = [&](const std::string& key) { return Entry(reading, pointer_to(key), key); };
  std::vector<analysis::Knob> knobs = analysis::knobs(problem);
  std::erase_if(knobs, [&](const analysis::Knob& knob) { return entry(knob.key).present(); });
  std::set<std::string> open;
  for (const analysis::Knob& knob : knobs) {
    if (inherited.contains(knob.key)) {
      knob.set(problem, inherited.at(knob.key));
    } else {
      open.insert(knob.key);
    }
  }
  const auto reasons = analysis::choose(problem, open, planned_end(reading));
  for (const analysis::Knob& knob : knobs) {
    const double value = result.choices[knob.key] = knob.get(problem);
    entry(knob.key).set(as_written(knob, value));
    result.reasons.push_back(
        {knob.key,
         knob.words.empty() ? fmt::format("{:.10g}", value + 0.0) : as_written(knob, value).dump(),
         open.contains(knob.key) ? reasons.at(knob.key) : "the run began with it"});
  }
  reading["scheme"]["b"].set(problem.propagation.b);
  reading.dt = problem.dt;
  check_step();
}

Choices inherit_choices(const Case& current, const Case& earlier) {
  Choices inherited = current.choices;
  for (auto& [key, value] : inherited) {
    const auto found = earlier.settings.find(key);
    const auto* number =
        found == earlier.settings.end() ? nullptr : std::get_if<formula::Expr>(&found->second);
    if (number != nullptr && number->is_constant()) value = number->value();
  }
  for (const analysis::Knob& knob : analysis::knobs(earlier.problem)) {
    if (!knob.words.empty() && inherited.contains(knob.key)) {
      inherited[knob.key] = knob.get(earlier.problem);
    }
  }
  return inherited;
}

std::string with_original_scheme(const Source& resolved) {
  Tree tree = parse_document(resolved).tree;
  model::Problem problem;
  if (tree.contains("scalar")) problem.scalar.emplace();
  if (tree.contains("flow")) problem.flow.emplace();
  problem.surfaces.resize(problem.first_obstacle() + tree.value("obstacle", Tree::array()).size());
  for (const analysis::Knob& knob : analysis::knobs(problem)) {
    const Tree::json_pointer place = pointer_to(knob.key);
    if (!tree.contains(place)) tree[place] = as_written(knob, knob.get(problem));
  }
  return to_toml(tree);
}

void require_same_references(const Case& its_case, const Source& resolved) {
  const Tree tree = parse_document(resolved).tree;
  for (const analysis::Knob& knob : analysis::knobs(its_case.problem)) {
    if (!knob.key.substr(knob.key.rfind('.')).starts_with(".reference")) continue;
    const double earlier = tree.value(pointer_to(knob.key), 0.0);
    if (earlier == knob.get(its_case.problem)) continue;
    throw its_case.problem.error(
        knob.key, fmt::format("{} was written with the value {}. Give the case that one",
                              resolved.file.string(), earlier));
  }
}

}  // namespace gpmrt::input

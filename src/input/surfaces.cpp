// The [boundary] and [[obstacle]] tables.
#include "input/entry.hpp"
#include "input/mesh_entry.hpp"

namespace gpmrt::input {
namespace {

using model::Condition;
using enum Condition::Kind;

/// Which of two keys the table has.
bool has_first(const Entry& table, const std::string& first, const std::string& second) {
  if (table[first].present() == table[second].present()) {
    table.fail(fmt::format("give exactly one of '{}' and '{}'", first, second));
  }
  return table[first].present();
}

Condition read_flow_condition(const Entry& entry, bool on_obstacle) {
  if (entry.is_text() && on_obstacle) {
    return {entry.choice<Condition::Kind>({{"wall", velocity}}, "{ velocity = [...] }"),
            model::Vector(2)};
  }
  if (entry.is_text()) {
    return {entry.choice<Condition::Kind>({{"wall", velocity}, {"slip", slip}},
                                          "{ velocity = [...] }, { pressure = ... }"),
            model::Vector(2)};
  }
  if (on_obstacle || has_first(entry, "velocity", "pressure")) {
    return {velocity, entry["velocity"].vector(Kind::field, Use::surface)};
  }
  return {pressure, {entry["pressure"].formula(Kind::field, Use::surface)}};
}

Condition read_scalar_condition(const Entry& entry, bool on_obstacle) {
  if (entry.is_text()) {
    const auto kind = entry.choice<Condition::Kind>({{"no-flux", flux}, {"outflow", outflow}},
                                                    "{ value = ... }, { flux = ... }");
    if (kind == outflow && on_obstacle) {
      entry.fail("nothing flows out through an obstacle. Use \"no-flux\", a value or a flux");
    }
    return {kind, model::Vector(1)};
  }
  const bool is_value = has_first(entry, "value", "flux");
  return {is_value ? value : flux,
          {entry[is_value ? "value" : "flux"].formula(Kind::field, Use::surface)}};
}

void read_conditions(const Entry& table, bool on_obstacle, const model::Problem& problem,
                     model::Surface& surface) {
  for (const bool is_flow : {true, false}) {
    const std::string equation = is_flow ? "flow" : "scalar";
    const Entry entry = table[equation];
    if (!(is_flow ? problem.flow.has_value() : problem.scalar.has_value())) {
      if (entry.present()) {
        entry.fail(
            fmt::format("the case has no [{}] table. Add one, or remove this key", equation));
      }
      continue;
    }
    if (on_obstacle && !entry.present()) entry.set(is_flow ? "wall" : "no-flux");
    if (!entry.present()) {
      entry.fail(
          fmt::format("this key is missing. Opposite sides are periodic only if both are left out; "
                      "otherwise each needs "
                      "a condition for each equation, such as \"{}\"",
                      is_flow ? "wall" : "no-flux"));
    }
    (is_flow ? surface.flow : surface.scalar) =
        (is_flow ? read_flow_condition : read_scalar_condition)(entry, on_obstacle);
  }
}

}  // namespace

std::string read_name(const Entry& entry, const std::string& otherwise,
                      std::set<std::string>& taken) {
  std::string name = entry.or_default(otherwise).text();
  if (name.empty() || name.find_first_of("\r\n") != std::string::npos) {
    entry.fail("a name must be one line of text, and not empty");
  }
  if (!taken.insert(name).second) {
    entry.fail(fmt::format("the name '{}' is already in use. Choose another", name));
  }
  return name;
}

void read_surfaces(Reading& reading) {
  model::Problem& problem = reading.result.problem;
  const auto side = [&](int k) { return reading["boundary"][model::side_names[k]]; };
  const auto given = [&](int k) {
    return side(k)["flow"].present() || side(k)["scalar"].present();
  };
  std::set<std::string> names;
  for (int k = 0; k < model::side_count; ++k) {
    model::Surface surface;
    surface.name = model::side_names[k];
    surface.key = side(k).key();
    if (given(k) && k / 2 >= problem.domain.dimensions) {
      side(k).fail("a one-dimensional case has only a left and a right side");
    }
    if (given(k) || given(k ^ 1)) {
      problem.domain.periodic[k / 2] = false;
      read_conditions(side(k), false, problem, surface);
      names.insert(surface.name);
    }
    problem.surfaces.push_back(surface);
  }

  constexpr std::size_t max_obstacles = 1000;
  const std::vector<Entry> obstacles = reading["obstacle"].entries();
  if (obstacles.size() > max_obstacles) {
    reading["obstacle"].fail(
        fmt::format("the limit is {} obstacles. Join them in one dataset", max_obstacles));
  }
  for (const Entry& table : obstacles) {
    model::Surface surface;
    surface.name =
        read_name(table["name"],
                  fmt::format("obstacle_{}", problem.surfaces.size() - model::side_count), names);
    surface.key = table.key();
    if (names_mesh(table["inside"])) surface.mesh = read_mesh(table["inside"], problem);
    surface.inside = surface.mesh ? 1 : table["inside"].formula(Kind::shape, Use::surface);
    read_conditions(table, true, problem, surface);
    problem.surfaces.push_back(surface);
  }
}

}  // namespace gpmrt::input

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

Condition read_flow_condition(const Entry& entry, bool on_obstacle, int dimensions) {
  if (entry.is_text() && on_obstacle) {
    return {entry.choice<Condition::Kind>({{"wall", velocity}}, "{ velocity = [...] }"),
            model::Vector(dimensions)};
  }
  if (entry.is_text()) {
    return {entry.choice<Condition::Kind>({{"wall", velocity}, {"slip", slip}},
                                          "{ velocity = [...] }, { pressure = ... }"),
            model::Vector(dimensions)};
  }
  if (on_obstacle || has_first(entry, "velocity", "pressure")) {
    return {velocity, entry["velocity"].vector(Kind::field, Use::surface)};
  }
  return {pressure, {entry["pressure"].formula(Kind::field, Use::surface)}};
}

Condition read_scalar_condition(const Entry& entry, bool on_obstacle,
                                const model::Problem& problem) {
  if (entry.is_text()) {
    const auto kind = entry.choice<Condition::Kind>({{"no-flux", flux}, {"outflow", outflow}},
                                                    "{ value = ... }, { flux = ... }");
    if (kind == outflow && on_obstacle) {
      entry.fail("nothing flows out through an obstacle. Use \"no-flux\", a value or a flux");
    }
    return {kind, model::Vector(1)};
  }
  if (has_first(entry, "value", "flux")) {
    return {value, {entry["value"].formula(Kind::field, Use::surface)}};
  }
  const Expr law = entry["flux"].formula(Kind::law, Use::surface);
  entry["flux"].refuse_variables({law}, flow_variables(problem),
                                 "on a surface, a law may use the scalars only");
  return {flux, {law}};
}

/// The entry, which an obstacle may leave at its default.
Entry required_condition(const Entry& entry, bool on_obstacle, const char* usual) {
  if (on_obstacle) return entry.or_default(usual);
  if (entry.present()) return entry;
  entry.fail(
      fmt::format("this key is missing. Opposite sides are periodic only if both are left out; "
                  "otherwise each needs a condition for each equation, such as \"{}\"",
                  usual));
}

void refuse_strange_conditions(const Entry& table, const model::Problem& problem) {
  std::set<std::string> equations;
  if (problem.flow) equations.insert("flow");
  for (const model::ScalarEquation& scalar : problem.scalars()) equations.insert(scalar.key);
  const auto check = [&](const Entry& entry, const std::string& equation) {
    if (!entry.present() || equations.contains(equation)) return;
    entry.fail(fmt::format("the case has no [{}] table. Add one, or remove this key", equation));
  };
  for (const char* equation : {"flow", "scalar"}) check(table[equation], equation);
  for (const std::string& name : table["scalars"].names()) {
    check(table["scalars"][name], "scalars." + name);
  }
}

void read_conditions(const Entry& table, bool on_obstacle, const model::Problem& problem,
                     model::Surface& surface) {
  refuse_strange_conditions(table, problem);
  if (problem.flow) {
    surface.flow = read_flow_condition(required_condition(table["flow"], on_obstacle, "wall"),
                                       on_obstacle, problem.domain.dimensions);
  }
  for (const model::ScalarEquation& scalar : problem.scalars()) {
    const Entry entry = scalar.key == "scalar" ? table["scalar"] : table["scalars"][scalar.name];
    if (!scalar.stays()) {
      surface.of(scalar) = read_scalar_condition(required_condition(entry, on_obstacle, "no-flux"),
                                                 on_obstacle, problem);
    } else if (entry.present() && !entry.is("no-flux") && !entry.is("outflow")) {
      entry.fail(fmt::format(
          "{} stays in place, as it has no diffusivity, velocity or flux, so no condition can "
          "reach it. Remove this key, or give it a diffusivity",
          scalar.name));
    }
  }
}

model::Surface blank_surface(const model::Problem& problem, const std::string& name,
                             const Entry& table) {
  model::Surface surface;
  surface.name = name;
  surface.key = table.key();
  surface.flow.data.resize(problem.first_obstacle() / 2);
  surface.more_scalars.assign(problem.more_scalars.size(), surface.scalar);
  return surface;
}

/// Each part holds where its own `where` does, and no earlier one's.
void read_side_parts(const Entry& list, int side, std::set<std::string>& names,
                     model::Problem& problem) {
  constexpr std::size_t max_parts = 100;
  const std::vector<Entry> tables = list.entries();
  if (tables.empty() || tables.size() > max_parts) {
    list.fail(fmt::format("a side has 1 to {} parts, not {}", max_parts, tables.size()));
  }
  Expr left = 1;
  for (const Entry& table : tables) {
    model::Surface part = blank_surface(
        problem, table["name"].present() ? read_name(table["name"], "", names) : "", table);
    const Entry where = table["where"];
    const bool is_last = &table == &tables.back();
    if (!where.present() && !is_last) {
      where.fail("this key is missing. Only the last part of a side needs none");
    }
    const Expr holds = where.present() ? where.formula(Kind::shape, Use::surface) : 1;
    part.side = side;
    part.where = Expr::apply(formula::Operation::select, holds, left, 0);
    left = Expr::apply(formula::Operation::select, holds, 0, left);
    read_conditions(table, false, problem, part);
    problem.side_parts.push_back(part);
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
  const auto side = [&](int k) { return reading["boundary"][model::side_name(k)]; };
  const auto given = [&](int k) { return side(k).is_list() || !side(k).names().empty(); };
  std::set<std::string> names;
  for (int k = 0; k < std::ssize(model::all_side_names); ++k) {
    if (given(k) && k / 2 >= problem.domain.dimensions) {
      side(k).fail(problem.domain.dimensions == 1
                       ? "a one-dimensional case has only a left and a right side"
                       : "a two-dimensional case has no back or front side. Give grid.cells three "
                         "entries, or remove it");
    }
    if (given(k) || given(k ^ 1)) names.insert(model::side_name(k));
  }
  for (int k = 0; k < problem.first_obstacle(); ++k) {
    model::Surface surface = blank_surface(problem, model::side_name(k), side(k));
    if (given(k) || given(k ^ 1)) {
      problem.domain.periodic[k / 2] = false;
      if (side(k).is_list()) {
        read_side_parts(side(k), k, names, problem);
      } else {
        read_conditions(side(k), false, problem, surface);
      }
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
    const std::string usual =
        fmt::format("obstacle_{}", problem.surfaces.size() - problem.first_obstacle());
    model::Surface surface = blank_surface(problem, read_name(table["name"], usual, names), table);
    if (names_mesh(table["inside"])) surface.mesh = read_mesh(table["inside"], problem);
    surface.inside = surface.mesh ? 1 : table["inside"].formula(Kind::shape, Use::surface);
    read_conditions(table, true, problem, surface);
    problem.surfaces.push_back(surface);
  }
}

}  // namespace gpmrt::input

// rates = "fourth-order", and the collision that it leaves in the resolved case.
#include "gpmrt/analysis/fourth_order.hpp"

#include "input/entry.hpp"
#include "model/collision_map.hpp"
#include "model/laws.hpp"

namespace gpmrt::input {
namespace {

// In a case, the map has a row for each of phi, j_x and j_y.

std::string map_entry_key(const Entry& entry, int from, int to) {
  return fmt::format("{}[{}][{}]", entry.key(), from, to);
}

model::CollisionMap read_collision_map(const Entry& entry) {
  model::CollisionMap map;
  int k = 0;
  for (const Entry& row : entry.entries(map.cols())) {
    for (const Entry& number : row.entries(map.rows())) map(k++) = number.number();
  }
  return map;
}

model::CollisionMap inherit_collision_map(const Entry& entry, const Choices& inherited) {
  return model::CollisionMap::NullaryExpr([&](Eigen::Index to, Eigen::Index from) {
    return inherited.at(map_entry_key(entry, static_cast<int>(from), static_cast<int>(to)));
  });
}

void record_collision_map(const model::CollisionMap& map, const Entry& entry, Choices& choices) {
  Tree rows;
  for (int from = 0; from < map.cols(); ++from) {
    for (int to = 0; to < map.rows(); ++to) {
      rows[from][to] = choices[map_entry_key(entry, from, to)] = map(to, from) + 0.0;
    }
  }
  entry.set(rows);
}

/// A map from a restart, from the root rank or from the case is kept if it fits.
void settle_collision_map(Reading& reading, model::Problem& problem, const Choices& inherited) {
  Case& result = reading.result;
  std::optional<model::Matrix>& map = problem.scalar->rates.map;
  const Entry entry = reading.table_of(*problem.scalar)["collision_map"];
  std::optional<model::Matrix> given;
  if (entry.present()) map = given = read_collision_map(entry);
  if (inherited.contains(map_entry_key(entry, 0, 0))) map = inherit_collision_map(entry, inherited);
  const std::optional<model::Matrix> known = map;
  analysis::make_fourth_order(problem);
  if (given && given != map) {
    entry.warn("it was found for other coefficients or another step, so a new one takes its place");
  }
  record_collision_map(map.value(), entry, result.choices);
  if (given == map) return;
  result.reasons.push_back(
      {entry.key(), "\"24 numbers\"",
       known == map ? "the run began with it" : "it is stable and of fourth order"});
}

}  // namespace

void settle_fourth_order(Reading& reading, model::ScalarEquation& scalar,
                         const Choices& inherited) {
  const Entry table = reading.table_of(scalar);
  const bool is_wanted = scalar.rates.choice == model::Rates::Choice::fourth_order;
  const bool has_map = is_wanted && reading.result.problem.domain.dimensions == 2;
  if (!has_map && table["collision_map"].present()) {
    table["collision_map"].warn("it is ignored, as it serves only \"fourth-order\" on D2Q9");
    table["collision_map"].remove();
  }
  if (!is_wanted) return;
  model::Problem problem = model::alone(reading.result.problem, scalar);
  if (has_map) {
    settle_collision_map(reading, problem, inherited);
  } else {
    analysis::make_fourth_order(problem);
  }
  scalar.lattice = problem.scalar->lattice;
  scalar.rates = problem.scalar->rates;
  if (problem.start != model::Start::consistent) {
    reading["scheme"]["start"].warn("from this start, the fourth-order scheme is of second order");
  }
  if (!problem.real_surfaces().empty()) {
    table["rates"].warn("boundaries are of second order, and so will the error be");
  }
  if (problem.scalar->moment_matrix) {
    table["moment_matrix"].warn(
        "the fourth-order conditions are for the standard moments, and may not hold for these");
  }
}

}  // namespace gpmrt::input

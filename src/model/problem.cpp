#include "gpmrt/model/problem.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <stdexcept>
#include <utility>

namespace gpmrt::model {

std::string Domain::describe(const Position& place) const {
  if (dimensions == 1) return fmt::format("x = {:.6g}", place[0]);
  return fmt::format("(x, y{}) = ({:.6g})", dimensions == 3 ? ", z" : "",
                     fmt::join(place.begin(), place.begin() + dimensions, ", "));
}

std::array<double, 3> Propagation::shares() const {
  // Adding and taking away 3 rounds to a multiple of 2^-51, and such numbers add exactly.
  const double behind = (a + b) / 2 + 3 - 3;
  const double beyond = (b - a) / 2 + 3 - 3;
  return {behind, 1 - behind - beyond, beyond};
}

const std::map<RateKind, std::string>& rate_names() {
  static const std::map<RateKind, std::string> names{{RateKind::bulk, "bulk"},
                                                     {RateKind::shear, "shear"},
                                                     {RateKind::third, "third"},
                                                     {RateKind::fourth, "fourth"}};
  return names;
}

std::vector<int> Problem::real_surfaces() const {
  std::vector<int> real;
  for (int k = 0; k < static_cast<int>(surfaces.size()); ++k) {
    if (k >= first_obstacle() || !domain.periodic[k / 2]) real.push_back(k);
  }
  return real;
}

std::vector<std::reference_wrapper<const ScalarEquation>> Problem::scalars() const {
  std::vector<std::reference_wrapper<const ScalarEquation>> all(more_scalars.begin(),
                                                                more_scalars.end());
  if (scalar) all.insert(all.begin(), *scalar);
  return all;
}

std::vector<std::reference_wrapper<ScalarEquation>> Problem::scalars() {
  std::vector<std::reference_wrapper<ScalarEquation>> all(more_scalars.begin(), more_scalars.end());
  if (scalar) all.insert(all.begin(), *scalar);
  return all;
}

const ScalarEquation& Problem::scalar_at(int index) const {
  return index == 0 ? scalar.value() : more_scalars.at(index - 1);
}

ScalarEquation& Problem::scalar_at(int index) {
  return index == 0 ? scalar.value() : more_scalars.at(index - 1);
}

const ScalarEquation& Problem::scalar_of(const std::string& equation) const {
  for (const ScalarEquation& one : scalars()) {
    if (one.key == equation) return one;
  }
  throw std::out_of_range("the problem has no equation " + equation);
}

const Collision& Problem::collision_of(const std::string& equation) const {
  if (equation == "flow") return flow.value();
  return scalar_of(equation);
}

Collision& Problem::collision_of(const std::string& equation) {
  if (equation == "flow") return flow.value();
  return scalar_at(scalar_of(equation).index);
}

std::string Problem::variable_name(int index) const {
  if (index < scalar_count()) return scalar_at(index).name;
  const int axis = index - velocity(0).index();
  if (!flow || axis < 0) return "";
  if (axis < domain.dimensions) return std::string("velocity_") + "xyz"[axis];
  return index == pressure().index()     ? "pressure"
         : index == shear_rate().index() ? "shear_rate"
                                         : "";
}

std::vector<int> Problem::patches() const {
  std::vector<int> all;
  for (const int k : real_surfaces()) {
    const std::vector<int> its = k < first_obstacle() ? patches_of(k) : std::vector{k};
    all.insert(all.end(), its.begin(), its.end());
  }
  return all;
}

std::vector<int> Problem::patches_of(int side) const {
  std::vector<int> parts;
  for (std::size_t k = 0; k < side_parts.size(); ++k) {
    if (side_parts[k].side == side) parts.push_back(static_cast<int>(surfaces.size() + k));
  }
  if (parts.empty() && !domain.periodic[side / 2]) parts.push_back(side);
  return parts;
}

const Surface& Problem::patch(int k) const {
  return k < std::ssize(surfaces) ? surfaces[k] : side_parts.at(k - surfaces.size());
}

Surface& Problem::patch(int k) {
  return k < std::ssize(surfaces) ? surfaces[k] : side_parts.at(k - surfaces.size());
}

Error Problem::error(const std::string& key, const std::string& message, Exit code) const {
  // A key that was left at its default is placed at the table that would hold it.
  std::string placed = key;
  while (!placed.empty() && !origins.contains(placed)) {
    const std::size_t end = placed.find_last_of(".[");
    placed.resize(end == std::string::npos ? 0 : end);
  }
  const std::string origin = origins.contains(placed) ? origins.at(placed) + ": " : "";
  return {code, fmt::format("{}{}: {}", origin, key, message)};
}

}  // namespace gpmrt::model

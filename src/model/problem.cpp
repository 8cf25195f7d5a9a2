#include "gpmrt/model/problem.hpp"

#include <fmt/ranges.h>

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

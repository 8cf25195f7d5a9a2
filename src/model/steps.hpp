#pragma once

#include <vector>

#include "gpmrt/model/lattice.hpp"

namespace gpmrt::model {

inline Velocity reversed(const Velocity& e) { return {-e[0], -e[1], -e[2]}; }

/// The step from a side into the domain.
inline Velocity inward(int side) {
  Velocity n{};
  n[side / 2] = side % 2 == 0 ? 1 : -1;
  return n;
}

/// The steps along single axes that add up to e.
inline std::vector<Velocity> axial_parts(const Velocity& e) {
  std::vector<Velocity> parts;
  for (int axis = 0; axis < 3; ++axis) {
    if (e[axis] != 0) parts.emplace_back()[axis] = e[axis];
  }
  return parts;
}

/// The steps along the axes that e has no part of, in both directions.
inline std::vector<Velocity> steps_aside(const Velocity& e, int dimensions) {
  const int sign = e[0] + e[1] + e[2] < 0 ? -1 : 1;
  std::vector<Velocity> steps;
  for (int axis = 0; axis < dimensions; ++axis) {
    if (e[axis] != 0) continue;
    steps.emplace_back()[axis] = sign;
    steps.emplace_back()[axis] = -sign;
  }
  return steps;
}

}  // namespace gpmrt::model

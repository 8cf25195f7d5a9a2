#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "gpmrt/grid/field.hpp"

namespace gpmrt::solver {

using Step = std::int64_t;

/// Where the slots of the model's state lie in a field.
struct StateView {
  const grid::Field* field = nullptr;
  std::vector<int> plane_of_slot;  ///< -1 for a slot that the field does not hold

  StateView() = default;
  /// A field with a plane for each slot, in order.
  explicit StateView(const grid::Field& whole) : field(&whole) {
    for (int plane = 0; plane < whole.planes(); ++plane) plane_of_slot.push_back(plane);
  }

  [[nodiscard]] double* row(int slot, int y, int z) const {
    return field->row(plane_of_slot[slot], y, z);
  }
  [[nodiscard]] double* row(int slot, int y) const { return row(slot, y, 0); }
  [[nodiscard]] double* at(int slot, const Cell& cell) const {
    return field->at(plane_of_slot[slot], cell);
  }
  [[nodiscard]] grid::Planes plane(int slot) const { return {*field, plane_of_slot[slot], 1}; }
};

/// One quantity that a restart needs.
struct SavedPlane {
  std::string name;
  grid::Planes plane;
};

}  // namespace gpmrt::solver

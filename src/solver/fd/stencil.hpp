#pragma once

#include <memory>
#include <vector>

#include "solver/block.hpp"

namespace gpmrt::solver {

/// One species' finite-difference scheme, on a field that holds a ring of time levels.
class Stencil {
 public:
  virtual ~Stencil() = default;

  /// Writes the conserved moments of the level after `step`, in a tile of one layer. `fused` is the
  /// step's place among those that are taken together. Returns false if a value may not be finite.
  virtual bool apply(const Rect& tile, Step step, int fused) = 0;
};

/// Where a level has each input of a species' scheme. The conserved moments come first.
std::vector<int> input_planes(const Plan& plan, int species);

/// With a generated kernel or a portable one, as the plan says.
std::unique_ptr<Stencil> make_stencil(const Block& block, const grid::Field& levels, int species);

}  // namespace gpmrt::solver

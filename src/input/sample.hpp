// The steady problems whose mean fluxes are a sample's permeability and effective diffusivity.
#pragma once

#include "input/document.hpp"

namespace gpmrt::input {

enum class Property { permeability, diffusivity };

/// The material of a case: its grid, its obstacles' shapes, its drag and its diffusivity.
class Sample {
 public:
  /// A sealed one has open ends along the drive, and mirrors on its other sides. Any other is
  /// periodic. Throws on bad input.
  Sample(const Source& source, bool is_sealed);

  [[nodiscard]] int dimensions() const { return dimensions_; }
  /// Whether anything holds a flow back.
  [[nodiscard]] bool resists_flow() const;
  /// If not, it is 1.
  [[nodiscard]] bool gives_diffusivity() const;

  /// The problem of a creeping flow, or of diffusion down a unit gradient, along one axis. The
  /// scalar is what the sample adds to that gradient. Collective.
  [[nodiscard]] Case driven(const grid::Communicator& world, Property property, int axis,
                            const Choices& inherited = {}) const;

 private:
  [[nodiscard]] Tree flow_along(int axis) const;
  [[nodiscard]] Tree scalar_along(int axis) const;
  [[nodiscard]] Tree sides_for(Property property, int axis) const;

  Source source_;
  Document given_;
  bool is_sealed_;
  int dimensions_;
};

}  // namespace gpmrt::input

#pragma once

#include "steady/balances.hpp"
#include "steady/mesh.hpp"

namespace gpmrt::steady {

/// How one field's small changes drift and diffuse about the present state, in finite volumes: with
/// harmonic means across faces, and central differences that turn upwind at a cell Peclet number of
/// 2.
class Transport {
 public:
  /// Collective.
  Transport(const Mesh& mesh, const Balance& balance);
  /// Plain diffusion, with a conductivity for each axis.
  Transport(const Mesh& mesh, const Balance& balance, const std::vector<Coefficient>& conductivity);

  /// Adds a cell's row, with `decay` on its diagonal.
  void add_row(int cell, int field, double decay, std::vector<Mesh::Entry>& entries) const;

 private:
  /// An expression's values along each axis.
  using ByAxis = std::vector<Coefficient>;

  [[nodiscard]] double add_diagonals(int place, int field, std::vector<Mesh::Entry>& entries) const;
  [[nodiscard]] double along_axis(int axis, int place) const;

  const Mesh& mesh_;
  const Balance& balance_;
  Links links_;
  std::vector<ByAxis> conductivity_;
  ByAxis slope_;  ///< of what is diffused
  ByAxis velocity_;
  /// If the conductivity answers to the field: its slope, and what is diffused.
  ByAxis steepening_;
  ByAxis diffused_;
};

/// One multigrid cycle on a matrix, or whatever the user's -pc_* options ask for. Collective.
class Multigrid {
 public:
  enum class Kind { diffusive, convective, reactive };

  /// A matrix of the same kind as the last keeps its coarse grids.
  void set(OwnedMat matrix, Kind kind);
  void solve(std::span<const double> right, std::span<double> result) const;
  /// The same, improved by more cycles.
  [[nodiscard]] Values solve_closely(const Values& right, int cycles) const;

 private:
  OwnedMat matrix_;
  OwnedPc cycle_;
  OwnedVec right_;
  OwnedVec result_;
  Kind kind_ = Kind::diffusive;
};

/// The largest speed, times the domain's extent, over the conductivity there.
double peclet_number(const Mesh& mesh, const Balance& balance);
Multigrid::Kind kind_for(const Mesh& mesh, const Balance& balance);

}  // namespace gpmrt::steady

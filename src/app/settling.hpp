#pragma once

#include "app/commands.hpp"

namespace gpmrt::app {

/// The steady-state stop compares fields this many steps apart.
inline constexpr Step steady_period = 100;

/// How one field's changes die away. It keeps the largest change in each of a few dozen equal
/// spans of the run, which hides the ups and downs of a field that rings.
class Decay {
 public:
  Decay() = default;
  explicit Decay(const Json& saved);

  void add(double change);
  /// The sum of all changes to come, if they go on falling as they lately have, and no faster than
  /// by a factor e in `least_life` periods. Infinite unless they fall.
  [[nodiscard]] double remainder(double least_life) const;
  [[nodiscard]] Json saved() const { return {span_, count_, peaks_}; }

 private:
  Step span_ = 1;
  Step count_ = 0;
  std::vector<double> peaks_;
};

/// Estimates how far a run is from its steady state. Everything but `saved` is collective.
class Settling {
 public:
  /// `saved` may be null.
  Settling(const grid::Communicator& world, const input::Case& its_case,
           solver::Simulation& simulation, const Json& saved);

  /// Call it every `steady_period` steps. The largest distance of a scalar or the velocity in any
  /// cell, relative to the range that the field has covered so far. Infinite while the data still
  /// change.
  double distance();
  /// Whether the formulas will stay as they are until the end, to within the tolerance.
  bool data_are_steady();
  [[nodiscard]] Json saved() const;

 private:
  struct Field {
    Decay decay;
    std::map<std::string, Range> covered;  ///< by component
    double slowest_time = 0;               ///< that diffusion takes across the domain
    double noise = 0;                      ///< the change that stencils' round-off can keep up
  };

  /// The components of the velocity make one field.
  [[nodiscard]] std::string field_of(const std::string& component) const;

  const grid::Communicator& world_;
  const input::Case& case_;
  solver::Simulation& simulation_;
  std::map<std::string, Field> fields_;
  bool has_copy_;              ///< whether the fields of one period ago are known
  double data_change_at_ = 0;  ///< a time before which they are known not to be steady
};

}  // namespace gpmrt::app

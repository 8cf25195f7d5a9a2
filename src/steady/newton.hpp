#pragma once

#include <exception>

#include "steady/preconditioner.hpp"
#include "steady/solver.hpp"
// After PETSc's other headers.
#include <petscsnes.h>

namespace gpmrt::steady {

/// Newton's method on a fixed point, by SNES, with GMRES on differences of the map. Far from the
/// root it solves (damping + J) dz = -F, which is an implicit step of lag / damping lattice steps
/// and so follows the way that marching takes. Everything is collective.
class Newton {
 public:
  enum class End { converged, stalled, interrupted, capped };
  /// It stops once the steps that are left allow no more evaluations of the map than these.
  static constexpr int spare_evaluations = 3;

  /// Throws if an option of the user's is wrong.
  Newton(const Mesh& mesh, const std::vector<Group>& groups, FixedPoint& map,
         Preconditioner& preconditioner, const Settings& settings);

  /// Goes on from the simulation's state, and leaves it at the last iterate or a few steps on.
  /// `found` is called at each iterate. `must_stop` is asked all the time.
  End solve(const std::function<void(const Iterate&)>& found,
            const std::function<bool()>& must_stop);

  /// What the last iterate's conserved totals gain in a step, as the most in any cell, by slot.
  [[nodiscard]] Values drift();

 private:
  /// Runs a callback of PETSc's, which no exception may leave.
  template <class Work>
  static PetscErrorCode guarded(void* self, const Work& work);
  void set_callbacks();

  void evaluate(Vec z, Vec f);
  void move_to(Vec z);
  void linearise(Vec z);
  void multiply(Vec v, Vec result);
  void judge_step(Vec step, Vec next);
  void adapt_damping(double contraction, double step_size, bool grows);
  void announce(double distance);
  [[nodiscard]] SNESConvergedReason verdict(int iteration);

  const Mesh& mesh_;
  const std::vector<Group>& groups_;
  FixedPoint& map_;
  Preconditioner& preconditioner_;
  double tolerance_;
  bool is_affine_;
  OwnedVec z_;  ///< the iterate
  OwnedVec f_;  ///< its residual
  OwnedVec unknown_;
  OwnedVec trial_;
  OwnedVec work_;
  OwnedMat jacobian_;
  grid::Owned<SNES, SNESDestroy> snes_;
  KSP ksp_ = nullptr;
  std::function<void(const Iterate&)> found_;
  std::function<bool()> must_stop_;
  std::exception_ptr failure_;

  double damping_ = 0;
  double prepared_damping_ = 0;  ///< that the preconditioner has
  bool is_stale_ = false;        ///< whether the state has moved far since its refresh
  bool is_stopping_ = false;
  double error_ = 0;        ///< |P F| at the iterate
  double first_size_ = 0;   ///< of the linear solve's residual
  double contraction_ = 1;  ///< of the last step
  double distance_ = HUGE_VAL;
  double least_distance_ = HUGE_VAL;
  int setbacks_ = 0;
};

}  // namespace gpmrt::steady

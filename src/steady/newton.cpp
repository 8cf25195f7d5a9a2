#include "steady/newton.hpp"

#include <algorithm>
#include <cmath>

#include "steady/rates.hpp"

namespace gpmrt::steady {
namespace {

/// The estimate of the distance is good to a factor of a few.
constexpr double margin = 0.25;
constexpr int most_setbacks = 8;
/// Of a linear solve. One that is damped and still hard is better cut short, and damped more.
constexpr int most_iterations = 120;
constexpr int most_damped_iterations = 12;

bool are_equal(Vec one, Vec other) {
  PetscBool equal = PETSC_FALSE;
  check(VecEqual(one, other, &equal));
  return equal == PETSC_TRUE;
}

}  // namespace

template <class Work>
PetscErrorCode Newton::guarded(void* self, const Work& work) {
  Newton& newton = *static_cast<Newton*>(self);
  try {
    if (!newton.failure_) work(newton);
  } catch (const Error&) {  // all ranks have it, so PETSc can wind down in good order
    newton.failure_ = std::current_exception();
  } catch (...) {
    newton.failure_ = std::current_exception();
    return PETSC_ERR_USER;
  }
  return PetscErrorCode{};
}

Newton::Newton(const Mesh& mesh, const std::vector<Group>& groups, FixedPoint& map,
               Preconditioner& preconditioner, const Settings& settings)
    : mesh_(mesh),
      groups_(groups),
      map_(map),
      preconditioner_(preconditioner),
      tolerance_(settings.tolerance),
      is_affine_(is_affine(mesh.block().problem, mesh.block().system)),
      z_(map.make_vector()),
      f_(map.make_vector()),
      unknown_(map.make_vector()),
      trial_(map.make_vector()),
      work_(map.make_vector()) {
  MPI_Comm world = mesh.world().handle();
  const auto size = static_cast<PetscInt>(Reading(z_.get()).size());
  jacobian_ = made<OwnedMat>([&](Mat* shell) {
    return MatCreateShell(world, size, size, PETSC_DETERMINE, PETSC_DETERMINE, this, shell);
  });
  snes_ = made<decltype(snes_)>([&](SNES* snes) { return SNESCreate(world, snes); });
  check(SNESGetKSP(snes_.get(), &ksp_));
  check(SNESSetType(snes_.get(), SNESNEWTONLS));
  check(SNESSetTolerances(snes_.get(), 0, 0, 0, 100, PETSC_MAX_INT));
  check(SNESSetMaxLinearSolveFailures(snes_.get(), PETSC_MAX_INT));
  check(KSPSetType(ksp_, KSPGMRES));
  check(KSPGMRESSetRestart(ksp_, settings.directions));
  check(KSPSetTolerances(ksp_, 1e-2, 0, 1e5, most_iterations));
  set_callbacks();
  {
    const DefaultOptions defaults({{std::string("-snes_linesearch_type"), "basic"}});
    check(SNESSetFromOptions(snes_.get()));
  }
  preconditioner_.refresh(0);
}

void Newton::set_callbacks() {
  SNES snes = snes_.get();
  const auto function = [](SNES, Vec z, Vec f, void* self) {
    return guarded(self, [&](Newton& newton) { newton.evaluate(z, f); });
  };
  const auto jacobian = [](SNES, Vec z, Mat, Mat, void* self) {
    return guarded(self, [&](Newton& newton) { newton.linearise(z); });
  };
  const auto product = [](Mat shell, Vec v, Vec result) {
    void* self = nullptr;
    static_cast<void>(MatShellGetContext(shell, &self));
    return guarded(self, [&](Newton& newton) { newton.multiply(v, result); });
  };
  const auto precondition = [](PC shell, Vec residual, Vec error) {
    void* self = nullptr;
    static_cast<void>(PCShellGetContext(shell, &self));
    return guarded(self, [&](Newton& newton) { newton.preconditioner_.apply(residual, error); });
  };
  const auto judge = [](SNESLineSearch, Vec, Vec step, Vec next, PetscBool* changed_step,
                        PetscBool* changed_next, void* self) {
    *changed_step = PETSC_FALSE;
    *changed_next = PETSC_TRUE;
    return guarded(self, [&](Newton& newton) { newton.judge_step(step, next); });
  };
  const auto outer_test = [](SNES, PetscInt iteration, double, double, double,
                             SNESConvergedReason* reason, void* self) {
    *reason = SNES_DIVERGED_INNER;
    return guarded(self, [&](Newton& newton) { *reason = newton.verdict(iteration); });
  };
  const auto inner_test = [](KSP ksp, PetscInt iteration, double size, KSPConvergedReason* reason,
                             void* self) {
    *reason = KSP_DIVERGED_BREAKDOWN;
    return guarded(self, [&](Newton& newton) {
      double share = 0;
      double least = 0;
      check(KSPGetTolerances(ksp, &share, &least, nullptr, nullptr));
      if (iteration == 0) newton.first_size_ = size;
      newton.is_stopping_ = newton.is_stopping_ || newton.must_stop_() ||
                            newton.map_.steps_left() <= spare_evaluations * newton.map_.steps();
      *reason = !std::isfinite(size)                                  ? KSP_DIVERGED_NANORINF
                : size <= std::max(least, share * newton.first_size_) ? KSP_CONVERGED_RTOL
                : newton.is_stopping_                                 ? KSP_CONVERGED_ITS
                                                                      : KSP_CONVERGED_ITERATING;
    });
  };
  check(SNESSetFunction(snes, nullptr, function, this));
  check(SNESSetJacobian(snes, jacobian_.get(), jacobian_.get(), jacobian, this));
  check(MatShellSetOperation(jacobian_.get(), MATOP_MULT, reinterpret_cast<void (*)()>(+product)));
  check(SNESSetConvergenceTest(snes, outer_test, this, nullptr));
  check(KSPSetConvergenceTest(ksp_, inner_test, this, nullptr));
  SNESLineSearch search = nullptr;
  check(SNESGetLineSearch(snes, &search));
  check(SNESLineSearchSetPostCheck(search, judge, this));

  // The plain -pc_* options are left to the multigrid cycles within.
  PC shell = nullptr;
  check(KSPGetPC(ksp_, &shell));
  check(PCSetOptionsPrefix(shell, "outer_"));
  check(PCSetType(shell, PCSHELL));
  check(PCShellSetName(shell, "identity plus the macroscopic inverse"));
  check(PCShellSetContext(shell, this));
  check(PCShellSetApply(shell, precondition));
}

Newton::End Newton::solve(const std::function<void(const Iterate&)>& found,
                          const std::function<bool()>& must_stop) {
  found_ = found;
  must_stop_ = must_stop;
  is_stopping_ = false;
  setbacks_ = 0;
  contraction_ = 1;
  distance_ = least_distance_ = HUGE_VAL;
  map_.rescale({});
  const Rates rates(mesh_, groups_, map_.scales());
  const double rate = std::max(2 * rates.growth, 0.3 * std::max(rates.turnover, rates.crossing));
  damping_ = is_affine_ ? 0 : std::min(1.0, rate * map_.lag());
  is_stale_ = !is_affine_ && (damping_ > 0 || groups_.size() > 1 || !is_flow(groups_[0]));
  map_.read(z_.get());
  if (!map_.residual(z_.get(), f_.get())) {
    map_.write(z_.get());
    return End::stalled;
  }
  announce(map_.is_noise(f_.get()) ? 0 : HUGE_VAL);

  check(VecCopy(z_.get(), unknown_.get()));
  const PetscErrorCode code = SNESSolve(snes_.get(), nullptr, unknown_.get());
  if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
  check(code);
  if (distance_ < tolerance_) return End::converged;
  map_.write(z_.get());
  SNESConvergedReason reason{};
  check(SNESGetConvergedReason(snes_.get(), &reason));
  if (reason == SNES_DIVERGED_MAX_IT && user_gives("-snes_max_it")) return End::capped;
  return is_stopping_ ? End::interrupted : End::stalled;
}

void Newton::evaluate(Vec z, Vec f) {
  if (are_equal(z, z_.get())) return check(VecCopy(f_.get(), f));
  if (!map_.residual(z, f)) check(VecSet(f, HUGE_VAL));
}

/// Only other kinds of SNES move without `judge_step`.
void Newton::move_to(Vec z) {
  if (are_equal(z, z_.get())) return;
  if (!map_.residual(z, work_.get())) {
    setbacks_ = most_setbacks;
    return;
  }
  check(VecCopy(z, z_.get()));
  check(VecCopy(work_.get(), f_.get()));
  preconditioner_.apply(f_.get(), work_.get());
  announce(prepared_damping_ == 0 ? 10 * map_.largest(work_.get()) : HUGE_VAL);
}

void Newton::linearise(Vec z) {
  move_to(z);
  if (is_stale_ || damping_ != prepared_damping_) {
    map_.write(z_.get());
    preconditioner_.refresh(prepared_damping_ = damping_);
    is_stale_ = false;
  }
  preconditioner_.apply(f_.get(), work_.get());
  error_ = norm(work_.get());
  if (user_gives("-ksp_rtol")) return;
  // As closely as the next step can use, and no more closely than the tolerance asks.
  const double usable = is_affine_     ? 1e-9
                        : damping_ > 0 ? 0.1
                                       : std::clamp(contraction_ * contraction_, 1e-4, 0.03);
  const double enough = 0.3 * margin * tolerance_ / std::min(1.0, map_.largest(work_.get()));
  double least = 0;
  double most = 0;
  PetscInt iterations = 0;
  check(KSPGetTolerances(ksp_, nullptr, &least, &most, &iterations));
  if (!user_gives("-ksp_max_it")) {
    iterations = damping_ > 0 ? most_damped_iterations : most_iterations;
  }
  check(KSPSetTolerances(ksp_, std::clamp(enough, usable, 0.1), least, most, iterations));
}

void Newton::multiply(Vec v, Vec result) {
  const double size = norm(v, NORM_INFINITY);
  if (size == 0) return check(VecSet(result, 0));
  const double h = (is_affine_ ? map_.magnitude() : 1e-6 * std::sqrt(map_.magnitude())) / size;
  if (!map_.difference(z_.get(), f_.get(), h, v, result)) return check(VecSet(result, HUGE_VAL));
  if (damping_ > 0) check(VecAXPY(result, damping_, v));
}

// The contraction is the error that is left in the equation of the step, over that before it.
void Newton::judge_step(Vec step, Vec next) {
  double share = 1;
  double contraction = HUGE_VAL;
  for (int trial = 0; trial < 4; ++trial, share /= 2) {
    check(VecWAXPY(next, -share, step, z_.get()));
    if (!map_.residual(next, trial_.get())) continue;
    check(VecWAXPY(work_.get(), -share * damping_, step, trial_.get()));
    preconditioner_.apply(work_.get(), work_.get());
    contraction = norm(work_.get()) / error_;
    if (contraction < 1 - share / 4) break;
  }
  const double step_size = map_.largest(step);
  if (share < 1 && !is_affine_) {
    // Damp by as much as the step's own rate of decay.
    double overlap = 0;
    check(VecDot(step, f_.get(), &overlap));
    const double own_rate = std::abs(overlap) / std::pow(norm(step), 2);
    damping_ = std::min(1.0, std::max(damping_, own_rate) * std::min(8.0, 1.5 / share));
  }
  if (share < 0.1) {
    ++setbacks_;
    check(VecCopy(z_.get(), next));
    return;
  }
  const bool is_plain = prepared_damping_ == 0 && share == 1;
  const double distance =
      is_plain ? std::max(map_.largest(work_.get()), contraction * step_size) / margin : HUGE_VAL;
  const bool grows = norm(trial_.get()) > norm(f_.get());
  check(VecCopy(trial_.get(), f_.get()));
  map_.rescale({next, f_.get()});
  check(VecCopy(next, z_.get()));
  if (share == 1) adapt_damping(contraction, step_size, grows);
  if (share < 1 || (is_plain && distance > least_distance_ / 2)) ++setbacks_;
  if (is_plain) least_distance_ = std::min(least_distance_, distance);
  contraction_ = contraction;
  is_stale_ = !is_affine_ && step_size > 0.05 && contraction > 0.1;
  announce(map_.is_noise(f_.get()) && is_plain ? 0 : distance);
}

void Newton::adapt_damping(double contraction, double step_size, bool grows) {
  if (damping_ == 0) return;
  if (contraction < 0.5) damping_ *= std::max(contraction * 1.5, 0.1);
  if (contraction < 0.25 && step_size < 0.1) damping_ = 0;
  // A longer step would run against what grows, and end on a state that marching leaves.
  if (grows || step_size > 1e-3) {
    const double growth = Rates(mesh_, groups_, map_.scales()).growth;
    damping_ = std::min(1.0, std::max(damping_, 2 * growth * map_.lag()));
  }
}

void Newton::announce(double distance) {
  distance_ = distance;
  found_({.residual = map_.largest(f_.get()) / map_.lag(), .distance = distance});
}

SNESConvergedReason Newton::verdict(int iteration) {
  Vec z = nullptr;
  check(SNESGetSolution(snes_.get(), &z));
  move_to(z);
  if (distance_ < tolerance_) return SNES_CONVERGED_SNORM_RELATIVE;
  if (iteration > 0 && !is_stopping_) is_stopping_ = must_stop_();
  if (is_stopping_) return SNES_DIVERGED_FUNCTION_COUNT;
  return setbacks_ >= most_setbacks ? SNES_DIVERGED_LOCAL_MIN : SNES_CONVERGED_ITERATING;
}

Values Newton::drift() {
  check(VecCopy(f_.get(), work_.get()));
  Values gains = preconditioner_.conserve(work_.get());
  for (double& gain : gains) gain /= map_.lag();
  return gains;
}

}  // namespace gpmrt::steady

#include "model/acceleration.hpp"

#include "gpmrt/formula/algebra.hpp"
#include "model/laws.hpp"
#include "model/references.hpp"

namespace gpmrt::model {
namespace {

/// The weight of the new F in u.
constexpr double implicit_share = 0.5 + 1.0 / 16;

/// A, as laws in the user's units.
Vector dragged_acceleration(const Problem& problem) {
  Vector laws = unbalanced_acceleration(*problem.flow);
  for (int a = 0; a < std::ssize(laws); ++a) laws[a] -= problem.flow->drag * problem.velocity(a);
  return laws;
}

}  // namespace

bool has_implicit_acceleration(const Problem& problem) {
  return !problem.flow->drag.is_zero() || uses_velocity(problem, problem.flow->acceleration);
}

Motion implicit_motion(const Problem& problem, const Vector& variables, const Vector& unforced,
                       const Vector& previous) {
  const int d = problem.domain.dimensions;
  const double c = problem.particle_speed();
  const Vector laws = dragged_acceleration(problem);
  const Vector guess = unforced + 0.5 * previous;
  Vector at_guess = variables;
  Vector beside = variables;  // |u| has no slope at rest
  for (int a = 0; a < d; ++a) {
    at_guess[problem.velocity(a).index()] = c * guess[a];
    beside[problem.velocity(a).index()] = c * guess[a] + 1e-60 * c;
  }
  Tensor stiffness = isotropic(1, d);
  for (int a = 0; a < d; ++a) {
    for (int b = 0; b < d; ++b) {
      stiffness[a][b] -= implicit_share * problem.dt *
                         with_variables(derivative(laws[a], problem.velocity(b)), beside);
    }
  }
  const Vector missing = problem.dt / c * with_variables(laws, at_guess) - previous;
  const Vector change = stiffness == isotropic(stiffness[0][0], d)
                            ? 1 / stiffness[0][0] * missing
                            : 1 / determinant(stiffness) * (adjugate(stiffness) * missing);
  return {guess + implicit_share * change, previous + change};
}

Motion initial_motion(const Problem& problem) {
  const double c = problem.particle_speed();
  const Vector fields = initial_variables(problem);
  const Expr stiffness = Expr::apply(formula::Operation::max, 1,
                                     problem.dt * with_variables(problem.flow->drag, fields));
  Motion motion;
  for (const Expr law : dragged_acceleration(problem)) {
    const Expr push = with_variables(problem.dt / c * law, fields) / stiffness;
    motion.velocity.push_back(problem.flow->initial_velocity[motion.velocity.size()] / c +
                              (1 - 1 / stiffness) * push);
    motion.acceleration.push_back(push);
  }
  return motion;
}

}  // namespace gpmrt::model

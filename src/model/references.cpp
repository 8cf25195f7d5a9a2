#include "model/references.hpp"

#include <algorithm>
#include <cmath>

#include "gpmrt/formula/algebra.hpp"

namespace gpmrt::model {
namespace {

Expr coordinate(int axis) { return axis == 0 ? formula::x() : formula::y(); }

/// D(phi) - D(phi0) where that leaves the equation as it is, in the stored phi.
Expr above_reference(const Problem& problem, Expr law) {
  const formula::LinearForm form = formula::linear_form({&law, 1}, std::array{formula::phi()});
  if (form.atoms.size() == 1) return form.weights[0][0] * formula::phi();
  const Expr base = substitute(law, formula::phi(), problem.scalar->reference);
  return in_stored_phi(problem, law) -
         (base.is_constant() && std::isfinite(base.value()) ? base : 0);
}

void remove_scalar_reference(const Problem& problem, Problem& result) {
  ScalarEquation& scalar = *result.scalar;
  const double reference = std::exchange(scalar.reference, 0);
  const auto restate = [&](Vector& laws) {
    for (Expr& law : laws) law = in_stored_phi(problem, law);
  };
  // What B(phi0) would carry becomes a source, and a part of each side's given flux.
  const Vector base = given_flux(scalar, reference);
  scalar.source = in_stored_phi(problem, scalar.source) - explicit_divergence(base);
  if (scalar.flux) {
    restate(*scalar.flux);
    scalar.flux = *scalar.flux - base;
  }
  for (const int k : problem.real_surfaces()) {
    auto& [kind, data] = result.surfaces[k].scalar;
    if (kind == Condition::Kind::value) data[0] -= reference;
    if (kind == Condition::Kind::flux && k < side_count) data[0] -= inflow(problem, k, reference);
  }
  scalar.initial -= reference;
  for (Vector& row : scalar.diffused) {
    for (Expr& entry : row) entry = above_reference(problem, entry);
  }
  std::ranges::for_each(scalar.diffusivity, restate);
  std::ranges::for_each(scalar.auxiliary, restate);
  if (result.flow) restate(result.flow->acceleration);
  for (KeyedFormula& formula : result.formulas) {
    formula.value = in_stored_phi(problem, formula.value);
  }
}

void remove_static_pressure(Problem& problem) {
  FlowEquation& flow = *problem.flow;
  const Expr at_rest = static_pressure(problem);
  bool is_open = false;
  for (Surface& surface : problem.surfaces) {
    if (surface.flow.kind != Condition::Kind::pressure) continue;
    surface.flow.data[0] -= at_rest;
    is_open = true;
  }
  // Under gravity a uniform initial pressure only names a level, and an open end names a better.
  if (flow.initial_pressure.is_constant() && !at_rest.is_constant()) {
    flow.initial_pressure = is_open ? 0 : flow.initial_pressure - flow.reference_pressure;
  } else {
    flow.initial_pressure -= at_rest;
  }
  flow.acceleration = unbalanced_acceleration(flow);
  flow.reference_pressure = 0;
  flow.reference_acceleration = {};
}

}  // namespace

Problem carried(const Problem& problem) {
  Problem result = problem;
  if (problem.scalar && problem.scalar->reference != 0) remove_scalar_reference(problem, result);
  if (problem.flow) remove_static_pressure(result);
  return result;
}

Expr in_stored_phi(const Problem& problem, Expr formula) {
  if (!problem.scalar || problem.scalar->reference == 0) return formula;
  return substitute(formula, formula::phi(), formula::phi() + problem.scalar->reference);
}

Expr static_pressure(const Problem& problem) {
  const Domain& domain = problem.domain;
  Expr head;
  for (int axis = 0; axis < domain.dimensions; ++axis) {
    head += problem.flow->density * problem.flow->reference_acceleration[axis] *
            (coordinate(axis) - (domain.lower[axis] + domain.length(axis) / 2));
  }
  return problem.flow->reference_pressure + head;
}

Vector unbalanced_acceleration(const FlowEquation& flow) {
  Vector rest = flow.acceleration;
  for (std::size_t a = 0; a < rest.size(); ++a) rest[a] -= flow.reference_acceleration[a];
  return rest;
}

Vector given_flux(const ScalarEquation& scalar, Expr phi) {
  if (!scalar.flux) return phi * scalar.velocity.value_or(Vector(scalar.lattice.dimensions));
  Vector flux = *scalar.flux;
  for (Expr& law : flux) law = substitute(law, formula::phi(), phi);
  return flux;
}

Expr explicit_divergence(const Vector& vector) {
  Expr sum;
  for (int a = 0; a < std::ssize(vector); ++a) sum += derivative(vector[a], coordinate(a));
  return sum;
}

Expr on_side(const Domain& domain, int side, Expr value) {
  const int axis = side / 2;
  return rewrite(value, [&](Expr part) -> std::optional<Expr> {
    if (part.dependence() != coordinate(axis).dependence()) return std::nullopt;
    const auto at = [&](double share) {
      const double place = domain.lower[axis] + share * domain.length(axis);
      return evaluate(part, {.x = place, .y = place});
    };
    const double there = at(side % 2);
    return std::abs(there) < 1e-13 * std::hypot(at(0.29), at(0.83)) ? 0 : there;
  });
}

Expr inflow(const Problem& problem, int side, Expr phi) {
  const Condition& flow = problem.surfaces[side].flow;
  Vector flux = given_flux(*problem.scalar, phi);
  if (flow_carries_scalar(problem) && flow.kind == Condition::Kind::velocity) {
    flux = phi * flow.data;
  }
  return (side % 2 == 0 ? 1 : -1) * on_side(problem.domain, side, flux[side / 2]);
}

}  // namespace gpmrt::model

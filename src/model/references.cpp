#include "model/references.hpp"

#include <algorithm>
#include <cmath>

#include "gpmrt/formula/algebra.hpp"
#include "model/laws.hpp"

namespace gpmrt::model {
namespace {

using formula::coordinate;

/// Each variable, in the carried ones.
Vector in_carried_variables(const Problem& problem) {
  Vector variables = all_variables(problem);
  for (const ScalarEquation& scalar : problem.scalars()) {
    variables[scalar.index] += scalar.reference;
  }
  if (problem.flow) variables[problem.pressure().index()] += static_pressure(problem);
  return variables;
}

/// D(phi) - D(phi0) where that leaves the equation as it is, in the carried variables.
Expr above_reference(const Problem& problem, Expr law, const Vector& restated) {
  if (with_variables(law, restated) == law) return law;
  Vector scalars;
  Vector references;
  for (const ScalarEquation& scalar : problem.scalars()) {
    scalars.push_back(scalar.variable());
    references.emplace_back(scalar.reference);
  }
  const formula::LinearForm form = formula::linear_form({&law, 1}, scalars);
  if (form.atoms.size() == scalars.size()) {
    Expr sum;
    for (std::size_t k = 0; k < scalars.size(); ++k) sum += form.weights[k][0] * scalars[k];
    return sum;
  }
  const Expr base = with_variables(law, references);
  return with_variables(law, restated) -
         (base.is_constant() && std::isfinite(base.value()) ? base : 0);
}

void remove_scalar_reference(const Problem& problem, const ScalarEquation& stated,
                             const Vector& restated, Problem& result) {
  ScalarEquation& scalar = result.scalar_at(stated.index);
  for_each_law(scalar, [&](Expr& law) { law = with_variables(law, restated); });
  scalar.diffused = stated.diffused;
  for (Vector& row : scalar.diffused) {
    for (Expr& entry : row) entry = above_reference(problem, entry, restated);
  }
  const std::vector<int> patches = problem.patches();
  for (const int k : patches) {
    Vector& data = result.patch(k).of(scalar).data;
    data = with_variables(data, restated);
  }
  const double reference = std::exchange(scalar.reference, 0);
  if (reference == 0) return;

  // What B(phi0) would carry becomes a source, and a part of each side's given flux.
  const Vector base = given_flux(stated, reference);
  scalar.source -= explicit_divergence(base);
  if (scalar.flux) scalar.flux = *scalar.flux - base;
  for (const int k : patches) {
    auto& [kind, data] = result.patch(k).of(scalar);
    if (kind == Condition::Kind::value) data[0] -= reference;
    if (kind == Condition::Kind::flux && problem.side_of(k) >= 0) {
      data[0] -= inflow(problem, stated, k, reference);
    }
  }
  scalar.initial -= reference;
  scalar.origin += reference;
}

void remove_static_pressure(Problem& problem) {
  FlowEquation& flow = *problem.flow;
  const Expr at_rest = static_pressure(problem);
  bool is_open = false;
  for (const int k : problem.patches()) {
    Surface& surface = problem.patch(k);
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
  const Vector restated = in_carried_variables(problem);
  for (const ScalarEquation& scalar : problem.scalars()) {
    remove_scalar_reference(problem, scalar, restated, result);
  }
  if (problem.flow) {
    for_each_law(*result.flow, [&](Expr& law) { law = with_variables(law, restated); });
    remove_static_pressure(result);
  }
  for (KeyedFormula& formula : result.formulas) {
    formula.value = with_variables(formula.value, restated);
  }
  for (Integral& integral : result.integrals) {
    integral.value = with_variables(integral.value, restated);
  }
  return result;
}

Expr in_stored_phi(const Problem& problem, const System& system, Expr observable) {
  Vector slots(system.slot_count());
  for (int k = 0; k < system.slot_count(); ++k) slots[k] = formula::state(k);
  for (const ScalarEquation& scalar : problem.scalars()) {
    slots[system.species[scalar.index].first_slot] += scalar.reference;
  }
  return with_variables(observable, slots);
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
  for (Expr& law : flux) law = substitute(law, scalar.variable(), phi);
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
      return evaluate(part, {.x = place, .y = place, .z = place});
    };
    const double there = at(side % 2);
    return std::abs(there) < 1e-13 * std::hypot(at(0.29), at(0.83)) ? 0 : there;
  });
}

Expr inflow(const Problem& problem, const ScalarEquation& scalar, int patch, Expr phi) {
  const int side = problem.side_of(patch);
  const Condition& flow = problem.patch(patch).flow;
  Vector flux = given_flux(scalar, phi);
  if (flow_carries(problem, scalar) && flow.kind == Condition::Kind::velocity) {
    flux = phi * flow.data;
  }
  return (side % 2 == 0 ? 1 : -1) * on_side(problem.domain, side, flux[side / 2]);
}

}  // namespace gpmrt::model

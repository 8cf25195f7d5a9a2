#include "model/laws.hpp"

#include <algorithm>

#include "gpmrt/formula/algebra.hpp"

namespace gpmrt::model {
namespace {

template <class Scalar, class Visit>
void visit_scalar_laws(Scalar& scalar, const Visit& visit) {
  for (auto* tensor : {&scalar.diffusivity, &scalar.diffused, &scalar.auxiliary}) {
    for (auto& row : *tensor) std::ranges::for_each(row, visit);
  }
  if (scalar.flux) std::ranges::for_each(*scalar.flux, visit);
  visit(scalar.source);
}

template <class Flow, class Visit>
void visit_flow_laws(Flow& flow, const Visit& visit) {
  std::ranges::for_each(flow.acceleration, visit);
  if (flow.viscosity_law) visit(*flow.viscosity_law);
  visit(flow.drag);
}

/// sqrt(2 S:S) of a velocity field. Datasets and jumps count as flat.
Expr shear_rate_of(const Vector& velocity) {
  const auto slope = [&](std::size_t of, std::size_t along) {
    return derivative(velocity[of], formula::coordinate(static_cast<int>(along)));
  };
  Expr sum;
  for (std::size_t a = 0; a < velocity.size(); ++a) {
    for (std::size_t b = 0; b < velocity.size(); ++b) sum += pow(slope(a, b) + slope(b, a), 2);
  }
  return sqrt(0.5 * sum);
}

}  // namespace

std::vector<int> variables_in(const Vector& laws) {
  std::vector<int> found;
  if ((dependence(laws) & formula::on_state) == 0) return found;
  for (const Expr part : parts(laws)) {
    if (part.is_variable() && part.depends_on(formula::on_state)) found.push_back(part.index());
  }
  std::ranges::sort(found);
  return found;
}

bool uses(const Vector& laws, Expr variable) {
  return std::ranges::binary_search(variables_in(laws), variable.index());
}

bool uses_others(const Vector& laws, Expr variable) {
  return std::ranges::any_of(variables_in(laws), [&](int k) { return k != variable.index(); });
}

bool uses_flow(const Problem& problem, const Vector& laws) {
  return std::ranges::any_of(variables_in(laws),
                             [&](int k) { return k >= problem.velocity(0).index(); });
}

bool uses_velocity(const Problem& problem, const Vector& laws) {
  return std::ranges::any_of(variables_in(laws), [&](int k) {
    return k >= problem.velocity(0).index() && k < problem.pressure().index();
  });
}

Expr with_variables(Expr law, const Vector& values) {
  return rewrite(law, [&](Expr part) -> std::optional<Expr> {
    if (!part.depends_on(formula::on_state)) return part;
    if (!part.is_variable()) return std::nullopt;
    return part.index() < std::ssize(values) ? values[part.index()] : part;
  });
}

Vector with_variables(Vector laws, const Vector& values) {
  for (Expr& law : laws) law = with_variables(law, values);
  return laws;
}

Vector all_variables(const Problem& problem) {
  Vector variables(problem.variable_count());
  for (int k = 0; k < std::ssize(variables); ++k) variables[k] = formula::state(k);
  return variables;
}

Vector initial_variables(const Problem& problem) {
  Vector fields(problem.variable_count());
  for (const ScalarEquation& scalar : problem.scalars()) fields[scalar.index] = scalar.initial;
  if (!problem.flow) return fields;
  std::ranges::copy(problem.flow->initial_velocity, fields.begin() + problem.velocity(0).index());
  fields[problem.pressure().index()] = problem.flow->initial_pressure;
  fields[problem.shear_rate().index()] = shear_rate_of(problem.flow->initial_velocity);
  return fields;
}

Vector flattened(const Tensor& tensor) {
  Vector entries;
  for (const Vector& row : tensor) entries.insert(entries.end(), row.begin(), row.end());
  return entries;
}

void for_each_law(ScalarEquation& scalar, const std::function<void(Expr&)>& change) {
  visit_scalar_laws(scalar, change);
}

void for_each_law(FlowEquation& flow, const std::function<void(Expr&)>& change) {
  visit_flow_laws(flow, change);
}

Vector all_laws(const Problem& problem) {
  Vector laws;
  const auto add = [&](Expr law) { laws.push_back(law); };
  for (const ScalarEquation& scalar : problem.scalars()) visit_scalar_laws(scalar, add);
  if (problem.flow) visit_flow_laws(*problem.flow, add);
  return laws;
}

bool has_flux_law(const Problem& problem, int patch) {
  return std::ranges::any_of(problem.scalars(), [&](const ScalarEquation& scalar) {
    return problem.patch(patch).of(scalar).data[0].depends_on(formula::on_state);
  });
}

bool is_mirror(const Problem& problem, const Species& species, int side) {
  return std::ranges::all_of(problem.patches_of(side), [&](int patch) {
    const Surface& surface = problem.patch(patch);
    if (species.is_flow()) return surface.flow.kind == Condition::Kind::slip;
    const auto& [kind, data] = surface.of(problem.scalar_of(species.name));
    return kind == Condition::Kind::flux && data[0].is_zero();
  });
}

Problem alone(const Problem& problem, const ScalarEquation& scalar) {
  Problem result = problem;
  result.scalar = scalar;
  result.scalar->index = 0;
  if (problem.more_scalars.empty()) return result;
  result.more_scalars.clear();
  Vector renamed(problem.variable_count(), formula::state(result.variable_count()));
  renamed[scalar.index] = formula::phi();
  for (int k = 0; k <= problem.shear_rate().index() - problem.velocity(0).index(); ++k) {
    renamed[problem.flow_variable(k).index()] = result.flow_variable(k);
  }
  const auto rename = [&](Expr& law) { law = with_variables(law, renamed); };
  for_each_law(*result.scalar, rename);
  if (result.flow) for_each_law(*result.flow, rename);
  for (int k = 0; k < static_cast<int>(result.patch_count()); ++k) {
    Surface& surface = result.patch(k);
    surface.scalar = problem.patch(k).of(scalar);
    std::ranges::for_each(surface.scalar.data, rename);
    surface.more_scalars.clear();
  }
  return result;
}

}  // namespace gpmrt::model

#include "steady/rates.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "gpmrt/formula/algebra.hpp"
#include "steady/transport.hpp"

namespace gpmrt::steady {
namespace {

/// Below this Reynolds or Peclet number of the whole domain, diffusion has the last word.
constexpr double creeping = 5;

Expr size_of(Expr value) { return Expr::apply(formula::Operation::abs, value); }

double speed_of(const Mesh& mesh, const Balance& balance) {
  Expr square;
  for (const Expr speed : balance.velocity) square += speed * speed;
  return std::sqrt(mesh.greatest(square));
}

/// The least that it is anywhere, but no less than a thousandth of the most.
double least_diffusivity(const Mesh& mesh, const Balance& balance) {
  const Expr diffusivity =
      balance.conductivity[0][0] * derivative(balance.diffused[0], balance.variable());
  const double most = mesh.greatest(diffusivity);
  return std::max(most - mesh.greatest(most - diffusivity), 1e-3 * most);
}

}  // namespace

Rates::Rates(const Mesh& mesh, const std::vector<Group>& groups, const Values& scales) {
  const double extent = mesh.extent();
  double slowest = 1;
  for (const Group& group : groups) {
    for (const Balance& balance : group) {
      const Expr own = derivative(balance.gain, balance.variable());
      growth = std::max(growth, mesh.greatest(own));
      const double diffusivity = least_diffusivity(mesh, balance);
      if (diffusivity > 0) slowest = std::min(slowest, diffusivity);
      if (is_flow(group)) continue;

      Expr bound = own;
      for (const Balance& other : group) {
        if (&other == &balance) continue;
        bound += size_of(derivative(balance.gain, other.variable())) *
                 (scales[other.slot] / scales[balance.slot]);
      }
      feedback = std::max(feedback, mesh.greatest(bound));
      const bool steepens = std::ranges::any_of(balance.velocity, [&](Expr speed) {
        return !derivative(speed, balance.variable()).is_zero();
      });
      if (steepens && peclet_number(mesh, balance) > creeping) {
        crossing = std::max(crossing, speed_of(mesh, balance) / extent);
      }
    }
  }
  diffusion = slowest * std::pow(std::numbers::pi / extent, 2);

  const Group& flow = groups.back();
  if (!is_flow(flow)) return;
  if (peclet_number(mesh, flow[1]) > creeping) turnover = speed_of(mesh, flow[1]) / extent;
  double push = 0;
  for (const Group& group : std::span(groups).first(groups.size() - 1)) {
    for (const Balance& scalar : group) {
      for (const Balance& momentum : flow) {
        push += scales[scalar.slot] *
                mesh.greatest(size_of(derivative(momentum.gain, scalar.variable())));
      }
    }
  }
  const double fall = std::sqrt(push / extent);
  if (fall * extent * extent > creeping * slowest) turnover = std::max(turnover, fall);
}

}  // namespace gpmrt::steady

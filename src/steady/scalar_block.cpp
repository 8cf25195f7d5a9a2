// Scalars that react with each other share one matrix, as a fast reaction ties their slow changes.
#include <algorithm>

#include "gpmrt/formula/algebra.hpp"
#include "steady/blocks.hpp"

namespace gpmrt::steady {
namespace {

class ScalarInverse final : public Inverse {
 public:
  ScalarInverse(const Mesh& mesh, const Group& group, std::vector<int> earlier)
      : mesh_(mesh),
        group_(group),
        earlier_(std::move(earlier)),
        fields_(static_cast<int>(group.size())) {}

  void refresh(double shift) override {
    std::vector<Transport> transports;
    std::vector<std::map<int, Values>> reactions;
    auto kind = fields_ > 1 ? Multigrid::Kind::reactive : Multigrid::Kind::diffusive;
    forcings_.clear();
    for (const Balance& balance : group_) {
      transports.emplace_back(mesh_, balance);
      reactions.push_back(reaction_rates(balance));
      forcings_.emplace_back(mesh_, balance, earlier_);
      if (kind_for(mesh_, balance) == Multigrid::Kind::convective) {
        kind = Multigrid::Kind::convective;
      }
    }
    const auto row = [&](int cell, int field, std::vector<Mesh::Entry>& entries) {
      double decay = shift;
      for (const auto& [other, rates] : reactions[field]) {
        if (other == field) {
          decay += std::max(0.0, -rates[cell]);  // growth would make the matrix indefinite
        } else {
          entries.push_back({mesh_.place(cell), other, -rates[cell]});
        }
      }
      transports[field].add_row(cell, field, decay, entries);
    };
    cycle_.set(mesh_.matrix(fields_, row), kind);
  }

  void solve(const Slots& slots) override {
    for (const Forcing& forcing : forcings_) forcing.add(slots);
    if (fields_ == 1) return cycle_.solve(slots[group_[0].slot], slots[group_[0].slot]);
    Values mixed(static_cast<std::size_t>(fields_) * mesh_.size());
    const auto for_each = [&](const auto& visit) {
      for (int field = 0; field < fields_; ++field) {
        const std::span<double> own = slots[group_[field].slot];
        for (std::size_t cell = 0; cell < own.size(); ++cell) {
          visit(own[cell], mixed[cell * fields_ + field]);
        }
      }
    };
    for_each([](double own, double& shared) { shared = own; });
    cycle_.solve(mixed, mixed);
    for_each([](double& own, double shared) { own = shared; });
  }

 private:
  /// The slopes of a field's gain, by each field that it answers to.
  [[nodiscard]] std::map<int, Values> reaction_rates(const Balance& balance) const {
    std::map<int, Values> rates;
    for (int other = 0; other < fields_; ++other) {
      const Expr slope = derivative(balance.gain, group_[other].variable());
      if (!slope.is_zero()) rates[other] = mesh_.values(slope);
    }
    for (int other = 0; other < fields_; ++other) add_surface_rates(balance, other, rates);
    return rates;
  }

  /// A law that takes h times a field leaves only 1 / (1 + h distance / conductivity) of a change
  /// in that field on the surface.
  void add_surface_rates(const Balance& balance, int other, std::map<int, Values>& rates) const {
    const Balance& source = group_[other];
    const Expr diffusivity =
        source.conductivity[0][0] * derivative(source.diffused[0], source.variable());
    std::map<std::pair<Expr, Expr>, std::array<Values, 2>> known;
    std::vector<const std::array<Values, 2>*> by_patch(balance.edges.size());
    for (std::size_t patch = 0; patch < by_patch.size(); ++patch) {
      const Expr slope = derivative(balance.edges[patch].inflow, source.variable());
      if (slope.is_zero() || source.edges[patch].kind == Edge::Kind::fixed) continue;
      const Expr biot = -derivative(source.edges[patch].inflow, source.variable()) / diffusivity;
      const auto [entry, is_new] = known.try_emplace({slope, biot});
      if (is_new) entry->second = {mesh_.values(slope), mesh_.values(biot)};
      by_patch[patch] = &entry->second;
      rates[other].resize(mesh_.size());
    }
    for (const Mesh::Cut& cut : mesh_.cuts()) {
      if (by_patch[cut.patch] == nullptr) continue;
      const auto& [slope, biot] = *by_patch[cut.patch];
      rates[other][cut.cell] += cut.area * slope[cut.cell] /
                                (1 + std::max(0.0, biot[cut.cell]) * std::max(cut.fraction, 0.1));
    }
  }

  const Mesh& mesh_;
  const Group& group_;
  std::vector<int> earlier_;
  int fields_;
  Multigrid cycle_;
  std::vector<Forcing> forcings_;
};

}  // namespace

Forcing::Forcing(const Mesh& mesh, const Balance& balance, const std::vector<int>& earlier)
    : slot_(balance.slot) {
  for (const int slot : earlier) {
    const Expr slope = derivative(balance.gain, formula::state(slot));
    if (!slope.is_zero()) slopes_[slot] = mesh.values(slope);
  }
}

void Forcing::add(const Slots& slots) const {
  for (const auto& [slot, slope] : slopes_) {
    const std::span<double> own = slots[slot_];
    const std::span<const double> other = slots[slot];
    for (std::size_t cell = 0; cell < own.size(); ++cell) own[cell] += slope[cell] * other[cell];
  }
}

std::unique_ptr<Inverse> scalar_inverse(const Mesh& mesh, const Group& group,
                                        const std::vector<int>& earlier) {
  return std::make_unique<ScalarInverse>(mesh, group, earlier);
}

}  // namespace gpmrt::steady

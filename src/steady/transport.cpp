#include "steady/transport.hpp"

#include <algorithm>
#include <cmath>

#include "gpmrt/formula/algebra.hpp"

namespace gpmrt::steady {
namespace {

double harmonic_mean(double a, double b) { return a > 0 && b > 0 ? 2 * a * b / (a + b) : 0; }

/// Equal expressions are evaluated once.
std::vector<Coefficient> coefficients(const Mesh& mesh, const model::Vector& expressions) {
  std::vector<Coefficient> result;
  for (auto entry = expressions.begin(); entry != expressions.end(); ++entry) {
    const auto same = std::find(expressions.begin(), entry, *entry);
    result.push_back(same == entry ? mesh.coefficient(*entry) : result[same - expressions.begin()]);
  }
  return result;
}

model::Vector slopes(model::Vector expressions, Expr variable) {
  for (Expr& entry : expressions) entry = derivative(entry, variable);
  return expressions;
}

std::map<std::string, std::string> options_for(Multigrid::Kind kind) {
  std::map<std::string, std::string> options{
      {"-pc_gamg_threshold", "0.02"},      {"-pc_gamg_symmetrize_graph", "true"},
      {"-pc_gamg_threshold_scale", "0.5"}, {"-pc_gamg_reuse_interpolation", "true"},
      {"-pc_gamg_coarse_eq_limit", "200"}, {"-pc_gamg_esteig_ksp_type", "cg"},
      {"-pc_gamg_esteig_ksp_max_it", "6"}, {"-mg_levels_ksp_type", "richardson"},
      {"-mg_levels_ksp_max_it", "1"},      {"-mg_levels_pc_type", "sor"}};
  if (kind != Multigrid::Kind::diffusive) options["-pc_gamg_esteig_ksp_type"] = "gmres";
  if (kind == Multigrid::Kind::reactive) options["-mg_levels_pc_type"] = "bjacobi";
  if (kind == Multigrid::Kind::convective) {
    // Smoothed aggregates would lose the upwinding on coarse grids.
    options["-pc_gamg_agg_nsmooths"] = "0";
    options["-pc_mg_cycle_type"] = "w";
    options["-pc_gamg_aggressive_coarsening"] = "10";
  }
  return options;
}

}  // namespace

Transport::Transport(const Mesh& mesh, const Balance& balance)
    : mesh_(mesh),
      balance_(balance),
      links_(links_of(balance.species->lattice)),
      slope_(coefficients(mesh, slopes(balance.diffused, balance.variable()))),
      velocity_(coefficients(mesh, balance.velocity)) {
  model::Vector diagonal;
  for (const model::Vector& row : balance.conductivity) {
    diagonal.push_back(row[conductivity_.size()]);
    conductivity_.push_back(coefficients(mesh, row));
  }
  diagonal = slopes(diagonal, balance.variable());
  if (balance.species->is_flow() || std::ranges::all_of(diagonal, &Expr::is_zero)) return;
  steepening_ = coefficients(mesh, diagonal);
  diffused_ = coefficients(mesh, balance.diffused);
}

Transport::Transport(const Mesh& mesh, const Balance& balance,
                     const std::vector<Coefficient>& conductivity)
    : mesh_(mesh),
      balance_(balance),
      links_(links_of(balance.species->lattice)),
      conductivity_(conductivity.size(), ByAxis(conductivity.size())),
      slope_(conductivity.size(), Coefficient(1)),
      velocity_(conductivity.size()) {
  for (std::size_t a = 0; a < conductivity.size(); ++a) conductivity_[a][a] = conductivity[a];
}

/// What the diagonal links leave to the axis.
double Transport::along_axis(int axis, int place) const {
  const double whole = conductivity_[axis][axis][place];
  double left = whole;
  for (int other = 0; other < mesh_.dimensions(); ++other) {
    const int diagonal = direction_along(axis, 1) + direction_along(other, 1) - 13;
    if (other != axis && holds(links_, diagonal)) {
      left -= std::abs(conductivity_[axis][other][place]);
    }
  }
  return std::max(left, 0.01 * whole);
}

/// These carry a tensor's off-diagonal part, and join cells that touch only at a corner. Returns
/// the entry for the cell itself.
double Transport::add_diagonals(int place, int field, std::vector<Mesh::Entry>& entries) const {
  const Links open = mesh_.open(place);
  const auto leads = [&](int first, int second) {
    return holds(open, first) && holds(mesh_.open(place + mesh_.offset(first)), second);
  };
  double own = 0;
  for (int a = 0; a < mesh_.dimensions(); ++a) {
    for (int b = 0; b < a; ++b) {
      const Coefficient& cross = conductivity_[a][b];
      for (const auto [along_a, along_b] : {std::array{1, 1}, {1, -1}, {-1, 1}, {-1, -1}}) {
        const int first = direction_along(a, along_a);
        const int second = direction_along(b, along_b);
        const int direction = first + second - 13;
        if (!holds(open & links_, direction)) continue;
        const bool is_bridge = !leads(first, second) && !leads(second, first);
        if (!is_bridge && cross.is_zero()) continue;
        const int next = place + mesh_.offset(direction);
        const double conductance =
            is_bridge
                ? harmonic_mean(conductivity_[a][a][place], conductivity_[a][a][next]) / 6
                : harmonic_mean(along_a * along_b * cross[place], along_a * along_b * cross[next]);
        own += conductance * std::max(0.0, slope_[a][place]);
        entries.push_back({next, field, -conductance * std::max(0.0, slope_[a][next])});
      }
    }
  }
  return own;
}

void Transport::add_row(int cell, int field, double decay,
                        std::vector<Mesh::Entry>& entries) const {
  const int place = mesh_.place(cell);
  // A trace of decay keeps a closed region's matrix regular.
  double own = decay + 1e-6 * conductivity_[0][0][place] / (mesh_.extent() * mesh_.extent());
  bool is_cut = false;
  for (int axis = 0; axis < mesh_.dimensions(); ++axis) {
    for (const int sign : {-1, 1}) {
      const int direction = direction_along(axis, sign);
      if (!holds(mesh_.open(place), direction)) {
        is_cut = true;
        continue;
      }
      const int next = place + mesh_.offset(direction);
      const double conductance = harmonic_mean(along_axis(axis, place), along_axis(axis, next));
      double speed = sign * (velocity_[axis][place] + velocity_[axis][next]) / 2;
      if (!steepening_.empty()) {
        speed -= (steepening_[axis][place] + steepening_[axis][next]) / 2 *
                 (diffused_[axis][next] - diffused_[axis][place]);
      }
      own += std::max({conductance * slope_[axis][place] + speed / 2, speed, 0.0});
      entries.push_back(
          {next, field, -std::max({conductance * slope_[axis][next] - speed / 2, -speed, 0.0})});
    }
  }
  own += add_diagonals(place, field, entries);
  for (const Mesh::Cut& cut : is_cut ? mesh_.cuts_of(cell) : std::span<const Mesh::Cut>()) {
    const Edge::Kind kind = balance_.edges[cut.patch].kind;
    if (cut.axis < 0 || kind == Edge::Kind::closed) continue;
    const double speed = cut.sign * velocity_[cut.axis][place];
    const double conductance = conductivity_[cut.axis][cut.axis][place] *
                               std::max(0.0, slope_[cut.axis][place]) / std::max(cut.fraction, 0.1);
    own += kind == Edge::Kind::fixed ? std::max(conductance, speed) : std::max(speed, 0.0);
  }
  entries.push_back({place, field, own});
}

void Multigrid::set(OwnedMat matrix, Kind kind) {
  const DefaultOptions defaults(options_for(kind));
  if (cycle_ && kind == kind_) {
    check(MatZeroEntries(matrix_.get()));  // a copy alone leaves SOR its old diagonal
    check(MatCopy(matrix.get(), matrix_.get(), SAME_NONZERO_PATTERN));
    check(PCSetUp(cycle_.get()));
    return;
  }
  kind_ = kind;
  matrix_ = std::move(matrix);
  right_ =
      made<OwnedVec>([&](Vec* vector) { return MatCreateVecs(matrix_.get(), vector, nullptr); });
  result_ = vector_like(right_.get());
  cycle_ = made<OwnedPc>([&](PC* pc) {
    return PCCreate(PetscObjectComm(reinterpret_cast<PetscObject>(right_.get())), pc);
  });
  check(PCSetType(cycle_.get(), PCGAMG));
  check(PCSetOperators(cycle_.get(), matrix_.get(), matrix_.get()));
  check(PCSetFromOptions(cycle_.get()));
  check(PCSetUp(cycle_.get()));
  check(PCSetUpOnBlocks(cycle_.get()));
  check(PCViewFromOptions(cycle_.get(), nullptr, "-pc_view"));
}

void Multigrid::solve(std::span<const double> right, std::span<double> result) const {
  std::ranges::copy(right, Writing(right_.get()).begin());
  check(PCApply(cycle_.get(), right_.get(), result_.get()));
  std::ranges::copy(Reading(result_.get()), result.begin());
}

Values Multigrid::solve_closely(const Values& right, int cycles) const {
  Values sum(right.size());
  Values left = right;
  Values step(right.size());
  for (int cycle = 0; cycle < cycles; ++cycle) {
    solve(left, step);
    check(MatMult(matrix_.get(), result_.get(), right_.get()));
    const Reading product(right_.get());
    for (std::size_t k = 0; k < sum.size(); ++k) {
      sum[k] += step[k];
      left[k] -= product[k];
    }
  }
  return sum;
}

double peclet_number(const Mesh& mesh, const Balance& balance) {
  Expr sum;
  for (int axis = 0; axis < mesh.dimensions(); ++axis) {
    const Expr ratio =
        balance.velocity[axis] /
        (balance.conductivity[axis][axis] * derivative(balance.diffused[axis], balance.variable()));
    sum += ratio * ratio;
  }
  return mesh.extent() * std::sqrt(mesh.greatest(sum));
}

Multigrid::Kind kind_for(const Mesh& mesh, const Balance& balance) {
  return peclet_number(mesh, balance) > 50 ? Multigrid::Kind::convective
                                           : Multigrid::Kind::diffusive;
}

}  // namespace gpmrt::steady

#include "steady/invariants.hpp"

#include <Eigen/LU>
#include <algorithm>
#include <set>

#include "gpmrt/formula/algebra.hpp"
#include "steady/solver.hpp"

namespace gpmrt::steady {
namespace {

Links links_of(const Group& group) {
  Links links = 0;
  for (const Balance& balance : group) links |= steady::links_of(balance.species->lattice);
  return links;
}

/// One way in which the fields' totals answer to the fields.
struct Action {
  Values weights;  ///< by field
  int held = -1;   ///< the field whose level it sets, whatever the others do
  Expr where = 1;  ///< 0 at the places where it does not act

  auto operator<=>(const Action&) const = default;
};

/// 0 where a factor or a condition of the place alone switches a term off, and else positive. With
/// `or_constant`, that is where the term does not answer to the state.
Expr support(Expr term, bool or_constant) {
  using enum formula::Operation;
  const auto varies = [](Expr part) { return part.depends_on(formula::on_state); };
  if (!varies(term)) return or_constant ? 0 : Expr::apply(less, 0, Expr::apply(abs, term));
  if (term.is_variable()) return 1;
  const auto of = [&](int k) { return support(term.operand(k), or_constant); };
  switch (term.operation()) {
    case multiply: return support(term.operand(0), false) * support(term.operand(1), false);
    case divide: return support(term.operand(0), false);
    case negate: return of(0);
    case add:
    case subtract: return of(0) + of(1);
    case select:
      return varies(term.operand(0)) ? 1 : Expr::apply(select, term.operand(0), of(1), of(2));
    default: return 1;
  }
}

/// Of a term for each field. A flow's velocity depends on its density too, which holds nothing.
std::vector<Action> actions_of(const Group& group, const model::Vector& terms) {
  std::vector<Action> actions;
  const formula::LinearForm form = formula::linear_form(terms);
  for (std::size_t n = 0; n < form.atoms.size(); ++n) {
    const std::vector<Expr> parts = formula::parts({&form.atoms[n], 1});
    std::vector<int> used;
    for (int k = is_flow(group) ? 1 : 0; k < std::ssize(group); ++k) {
      if (std::ranges::count(parts, group[k].variable()) > 0) used.push_back(k);
    }
    if (used.empty()) continue;
    const Expr where = support(form.atoms[n], true);
    for (const int k : used) {
      const bool holds = (used.size() == 1 || is_flow(group)) && form.weights[n][k] != 0;
      actions.push_back({form.weights[n], holds ? k : -1, where.is_constant() ? 1 : where});
    }
  }
  return actions;
}

/// The combinations of the fields that none of the rows changes.
model::Matrix null_space(const std::vector<Values>& rows, int fields) {
  if (rows.empty()) return model::Matrix::Identity(fields, fields);
  model::Matrix matrix(rows.size(), fields);
  for (int n = 0; n < matrix.rows(); ++n) {
    matrix.row(n) = Eigen::Map<const Eigen::RowVectorXd>(rows[n].data(), fields).normalized();
  }
  Eigen::FullPivLU<model::Matrix> factors(matrix);
  factors.setThreshold(1e-12);
  return factors.rank() == fields ? model::Matrix(fields, 0) : model::Matrix(factors.kernel());
}

/// An open end sets no level if the field may also come in through one, on the opposite side.
std::vector<Action> actions_at(const model::Problem& problem, const Group& group, int patch) {
  model::Vector inflows;
  for (const Balance& balance : group) inflows.push_back(balance.edges[patch].inflow);
  std::vector<Action> actions = actions_of(group, inflows);
  for (int k = 0; k < std::ssize(group); ++k) {
    const std::vector<Edge>& edges = group[k].edges;
    if (edges[patch].kind == Edge::Kind::closed) continue;
    const bool holds =
        edges[patch].kind == Edge::Kind::fixed ||
        std::ranges::any_of(problem.patches_of(problem.side_of(patch) ^ 1),
                            [&](int other) { return edges[other].kind != Edge::Kind::free; });
    actions.push_back({Values(group.size()), holds ? k : -1});
    actions.back().weights[k] = 1;
  }
  return actions;
}

/// Those that act in each region.
std::vector<std::vector<Action>> find_actions(const Mesh& mesh, const Group& group,
                                              const Regions& regions) {
  std::vector<std::vector<Action>> found(regions.count());
  const auto note = [&](const Action& action, const auto& for_each_cell) {
    const Values acts = mesh.values(action.where);
    Values cells(regions.count());
    for_each_cell([&](int cell) { cells[regions.of(cell)] += acts[cell]; });
    regions.sum(cells);
    for (int region = 0; region < regions.count(); ++region) {
      if (cells[region] > 0) found[region].push_back(action);
    }
  };
  model::Vector gains;
  for (const Balance& balance : group) gains.push_back(balance.gain);
  for (const Action& action : actions_of(group, gains)) {
    note(action, [&](const auto& visit) {
      for (int cell = 0; cell < mesh.size(); ++cell) visit(cell);
    });
  }
  // Thousands of obstacles act in only a few ways. All ranks must take those in one order.
  const model::Problem& problem = mesh.block().problem;
  std::vector<Action> distinct;
  std::map<Action, std::vector<bool>> patches_of;
  for (const int patch : problem.patches()) {
    for (const Action& action : actions_at(problem, group, patch)) {
      const auto [entry, is_new] = patches_of.try_emplace(action, problem.patch_count());
      entry->second[patch] = true;
      if (is_new) distinct.push_back(action);
    }
  }
  for (const Action& action : distinct) {
    const std::vector<bool>& has_it = patches_of[action];
    note(action, [&](const auto& visit) {
      for (const Mesh::Cut& cut : mesh.cuts()) {
        if (has_it[cut.patch]) visit(cut.cell);
      }
    });
  }
  return found;
}

}  // namespace

Invariants::Invariants(const Mesh& mesh, const Group& group)
    : mesh_(mesh), group_(group), regions_(mesh, links_of(group)) {
  const auto fields = static_cast<int>(group.size());
  std::map<std::vector<Action>, int> known;
  int loose = -1;
  for (const std::vector<Action>& actions : find_actions(mesh, group, regions_)) {
    const auto [entry, is_new] = known.try_emplace(actions, bases_.size());
    basis_of_.push_back(entry->second);
    if (!is_new) continue;
    std::vector<Values> rows;
    std::set<int> unheld;
    for (int k = 0; k < fields; ++k) unheld.insert(k);
    for (const Action& action : actions) {
      rows.push_back(action.weights);
      unheld.erase(action.held);
    }
    const auto totals = bases_.emplace_back(null_space(rows, fields)).cols();
    has_any_ = has_any_ || totals > 0;
    if (std::ssize(unheld) > totals) loose = *unheld.rbegin();
  }
  has_any_ = mesh.world().max(has_any_ ? 1 : 0) > 0;
  loose = static_cast<int>(mesh.world().max(loose));
  if (loose < 0) return;
  throw NeedsMarching(fmt::format(
      "no boundary or conserved total sets the level of '{}', which may depend on the way there",
      group[loose].species->name));
}

Values Invariants::remove_from(std::span<double> change, const Values& scales) const {
  const auto fields = static_cast<int>(group_.size());
  Values most(fields);
  if (!has_any_) return most;
  const auto plane = [&](int k) {
    return change.subspan(static_cast<std::size_t>(group_[k].slot) * mesh_.size(), mesh_.size());
  };
  Eigen::VectorXd weights(fields);
  model::Matrix means(fields, regions_.count());
  for (int k = 0; k < fields; ++k) {
    weights[k] = scales[group_[k].slot];
    means.row(k) =
        Eigen::Map<const Eigen::RowVectorXd>(regions_.means(plane(k)).data(), regions_.count());
  }
  // In units of the scales, the totals' weights are W C, and this projects onto them.
  std::vector<model::Matrix> projections;
  for (const model::Matrix& basis : bases_) {
    model::Matrix& projection = projections.emplace_back(model::Matrix::Zero(fields, fields));
    if (basis.cols() == 0) continue;
    const model::Matrix scaled = (weights.asDiagonal() * basis).colwise().normalized();
    projection = scaled * model::inverse(scaled.transpose() * scaled) * scaled.transpose();
  }
  for (int region = 0; region < regions_.count(); ++region) {
    means.col(region) = (projections[basis_of_[region]] * means.col(region)).eval();
  }
  for (int k = 0; k < fields && regions_.count() > 0; ++k) {
    most[k] = means.row(k).cwiseAbs().maxCoeff();
    const std::span<double> values = plane(k);
    for (int cell = 0; most[k] > 0 && cell < mesh_.size(); ++cell) {
      values[cell] -= means(k, regions_.of(cell));
    }
  }
  mesh_.world().max(most);
  return most;
}

}  // namespace gpmrt::steady

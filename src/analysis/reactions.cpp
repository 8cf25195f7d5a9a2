#include "analysis/reactions.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "formula/tape.hpp"
#include "model/laws.hpp"

namespace gpmrt::analysis {
namespace {

using formula::Point;

/// Rates of change of the first variables, with Jacobians by differences. Those see a jump, and
/// keep a slope such as sqrt(phi)'s within reason.
class Kinetics {
 public:
  Kinetics(const model::Vector& laws, const Ranges& reach)
      : tape_(laws), size_(static_cast<int>(laws.size())), used_(model::variables_in(laws)) {
    std::erase_if(used_, [&](int k) { return k >= size_; });
    // A product that starts at 0 has no scale of its own yet.
    double smallest = HUGE_VAL;
    for (int k = 0; k < size_; ++k) {
      widths_.push_back(reach[k].width());
      scales_.push_back(std::max(reach[k].width(), 1e-2 * reach[k].magnitude()));
      if (scales_[k] > 0) smallest = std::min(smallest, scales_[k]);
    }
    std::ranges::replace(scales_, 0.0, std::isfinite(smallest) ? smallest : 1);
  }

  Eigen::VectorXd rates(const Point& point) {
    return Eigen::Map<const Eigen::VectorXd>(tape_(point).data(), size_);
  }

  /// Each variable moves by `share` of its scale. What is not finite counts as 0.
  model::Matrix jacobian(Point point, double share) {
    const Eigen::VectorXd here = rates(point);
    model::Matrix result = model::Matrix::Zero(size_, size_);
    for (const int k : used_) {
      const double value = point.state[k];
      point.state[k] += share * std::max(scales_[k], 1e-2 * std::abs(value));
      result.col(k) = (rates(point) - here) / (point.state[k] - value);
      point.state[k] = value;
    }
    return result.unaryExpr([](double entry) { return std::isfinite(entry) ? entry : 0; });
  }

  /// By linearly implicit Euler steps. A runaway is followed for nine tenths of its life, since
  /// whatever holds it back in the real problem is missing here.
  std::vector<Point> path(Point point, double duration) {
    constexpr int most_trials = 600;
    constexpr double tolerance = 0.01;
    const double start = point.time;
    const std::vector<double> first = point.state;
    std::vector<Point> states{point};
    double stride = duration * 1e-6;
    for (int trial = 0; trial < most_trials && point.time < start + duration; ++trial) {
      const Eigen::VectorXd now = rates(point);
      const model::Matrix damping =
          model::inverse(model::Matrix::Identity(size_, size_) - stride * jacobian(point, 1e-6));
      const Eigen::VectorXd change = stride * damping.lazyProduct(now);
      Point next = point;
      next.time += stride;
      for (int k = 0; k < size_; ++k) next.state[k] += change[k];
      // A law that saturates has a pole just below 0, and looks harmless beyond it.
      empty_at_zero(point, next);
      const Eigen::VectorXd later = rates(next);
      double error = later.allFinite() && change.allFinite() ? 0 : HUGE_VAL;
      for (int k = 0; k < size_; ++k) {
        const double missed =
            std::abs(change[k] - stride * now[k]) + std::abs(change[k] - stride * later[k]);
        error =
            std::fmax(error, missed / std::max(scales_[k], std::abs(point.state[k] - first[k])));
      }
      if (error <= 2 * tolerance) states.push_back(point = next);
      stride = std::min(duration / 32, stride * std::clamp(std::sqrt(tolerance / error), 0.1, 4.0));
    }
    if (point.time < start + duration) {
      std::erase_if(states, [&](const Point& state) {
        return state.time - start > 0.9 * (point.time - start);
      });
    }
    return states;
  }

  /// The largest of each source's whole change along a path, over its integral.
  double pace(const std::vector<Point>& path) {
    Eigen::VectorXd change = Eigen::VectorXd::Zero(size_);
    Eigen::VectorXd integral = change;
    Eigen::VectorXd before = rates(path.front());
    for (std::size_t n = 1; n < path.size(); ++n) {
      const Eigen::VectorXd now = rates(path[n]);
      change += (now - before).cwiseAbs();
      integral += (now.cwiseAbs() + before.cwiseAbs()) * (path[n].time - path[n - 1].time) / 2;
      before = now;
    }
    double fastest = 0;
    for (int k = 0; k < size_; ++k) {
      if (integral[k] > 1e-3 * std::max(widths_[k], 1e-3 * std::abs(path.front().state[k]))) {
        fastest = std::fmax(fastest, change[k] / integral[k]);
      }
    }
    return fastest;
  }

 private:
  /// Ends the step where the first positive variable reaches 0.
  void empty_at_zero(const Point& from, Point& to) const {
    for (int k = 0; k < size_; ++k) {
      if (!(from.state[k] > 0 && to.state[k] < 0)) continue;
      const double share = from.state[k] / (from.state[k] - to.state[k]);
      to.time = std::lerp(from.time, to.time, share);
      for (int j = 0; j < size_; ++j) to.state[j] = std::lerp(from.state[j], to.state[j], share);
      to.state[k] = 0;
    }
  }

  formula::Tape tape_;
  int size_;
  std::vector<int> used_;
  std::vector<double> widths_;
  std::vector<double> scales_;
};

model::Vector sources_of(const model::Problem& problem) {
  model::Vector sources(problem.velocity(0).index());
  for (const ScalarEquation& scalar : problem.scalars()) sources[scalar.index] = scalar.source;
  return sources;
}

/// With the acceleration, in the order of the variables.
model::Vector coupled_laws(const model::Problem& problem) {
  model::Vector laws = sources_of(problem);
  if (problem.flow) std::ranges::copy(problem.flow->acceleration, std::back_inserter(laws));
  return laws;
}

/// Every n-th, so that at most `most` are left.
void thin_out(std::vector<Point>& points, std::size_t most) {
  const std::size_t stride = (points.size() + most - 1) / most;
  std::size_t kept = 0;
  for (std::size_t k = 0; k < points.size(); k += stride) points[kept++] = Point(points[k]);
  points.resize(kept);
}

/// The samples at which a variable or a law is least or greatest.
std::vector<Point> extreme_states(const model::Problem& problem, const model::Vector& laws,
                                  double end) {
  model::Vector watched = laws;
  for (const int k : model::variables_in(laws)) watched.push_back(formula::state(k));
  std::map<std::pair<std::size_t, double>, std::pair<double, Point>> extremes;
  for_each_state(problem, watched, end, [&](const Points& points) {
    for (std::size_t k = 0; k < watched.size(); ++k) {
      const std::vector<double> values = values_at(watched[k], points);
      for (const double sign : {-1, 1}) {
        const auto rank = [&](double value) {
          return std::isfinite(value) ? sign * value : -HUGE_VAL;
        };
        const auto best = std::ranges::max_element(values, {}, rank);
        auto& [value, point] = extremes.try_emplace({k, sign}, -HUGE_VAL, Point()).first->second;
        if (best == values.end() || rank(*best) <= value) continue;
        value = rank(*best);
        point = points[best - values.begin()];
      }
    }
  });
  std::vector<Point> states;
  std::set<std::vector<double>> seen;
  for (const auto& [which, found] : extremes) {
    if (!std::isfinite(found.first)) continue;
    std::vector<double> mark = found.second.state;
    for (const Expr law : laws) mark.push_back(evaluate(law, found.second));
    if (std::ranges::all_of(mark, [](double v) { return std::isfinite(v); }) &&
        seen.insert(mark).second) {
      states.push_back(found.second);
    }
  }
  return states;
}

std::vector<Point> starting_states(const model::Problem& problem, const Ranges& reach, double end) {
  std::vector<Point> states = extreme_states(problem, coupled_laws(problem), end);
  if (states.empty()) return states;
  // What a surface's flux brings is in no sample.
  for (int k = 0; k < problem.scalar_count(); ++k) {
    Range sampled;
    for (const Point& state : states) sampled.include(state.state[k]);
    for (const double edge : {reach[k].low, reach[k].high}) {
      if (!std::isfinite(edge) ||
          std::abs(edge - sampled.nearest(edge)) <= 0.1 * reach[k].width()) {
        continue;
      }
      states.emplace_back(Point(states.front())).state[k] = edge;
    }
  }
  thin_out(states, 12);
  std::vector<Point> mixtures;
  for (std::size_t i = 0; i < states.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      Point& mixture = mixtures.emplace_back(states[i]);
      for (int k = 0; k < problem.scalar_count(); ++k) {
        mixture.state[k] = (states[i].state[k] + states[j].state[k]) / 2;
      }
    }
  }
  thin_out(mixtures, 12);
  states.insert(states.end(), mixtures.begin(), mixtures.end());
  // A parcel does not keep its velocity, so the paths are those of a fluid at rest.
  for (Point& state : states) {
    state.state.resize(problem.variable_count());
    std::fill(state.state.begin() + problem.velocity(0).index(),
              state.state.begin() + problem.pressure().index(), 0);
  }
  return states;
}

}  // namespace

bool has_coupled_laws(const model::Problem& problem) {
  return (problem.flow && model::uses_velocity(problem, problem.flow->acceleration)) ||
         std::ranges::any_of(problem.scalars(), [](const ScalarEquation& scalar) {
           return model::uses_others({scalar.source}, scalar.variable());
         });
}

ReactionPaths follow_reactions(const model::Problem& problem, double duration, double end,
                               Ranges& reach) {
  Kinetics kinetics(sources_of(problem), reach);
  ReactionPaths paths;
  for (const Point& start : starting_states(problem, reach, end)) {
    std::vector<Point> path = kinetics.path(start, std::min(duration, end - start.time));
    for (const Point& state : path) {
      for (int k = 0; k < problem.scalar_count(); ++k) reach[k].include(state.state[k]);
    }
    paths.pace = std::max(paths.pace, kinetics.pace(path));
    thin_out(path, 64);
    paths.states.insert(paths.states.end(), path.begin(), path.end());
  }
  return paths;
}

double largest_eigenvalue(const model::Problem& problem, const std::vector<Point>& states,
                          const Ranges& reach) {
  const model::Vector laws = coupled_laws(problem);
  Kinetics kinetics(laws, reach);
  // The sum of |J_ij J_ji| does not depend on the variables' units, and picks the states to look
  // at.
  std::multimap<double, Point, std::greater<>> stiffest;
  const int speeds = model::uses_velocity(problem, laws) ? problem.domain.dimensions : 0;
  for (const Point& state : states) {
    for (int axis = -1; axis < speeds; ++axis) {
      Point point = state;
      if (axis >= 0) {
        point.state[problem.velocity(axis).index()] = reach[problem.velocity(axis).index()].high;
      }
      const model::Matrix slopes = kinetics.jacobian(point, 1.0 / level_intervals)
                                       .cwiseAbs()
                                       .cwiseMax(kinetics.jacobian(point, 1e-6).cwiseAbs());
      stiffest.emplace(slopes.cwiseProduct(slopes.transpose()).sum(), point);
      if (stiffest.size() > 8) stiffest.erase(std::prev(stiffest.end()));
    }
  }
  double largest = 0;
  for (const auto& [stiffness, point] : stiffest) {
    const double secant = model::spectral_radius(kinetics.jacobian(point, 1.0 / level_intervals));
    largest = std::max(largest, std::clamp(model::spectral_radius(kinetics.jacobian(point, 1e-6)),
                                           secant, 100 * secant));
  }
  return largest;
}

}  // namespace gpmrt::analysis

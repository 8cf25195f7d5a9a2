#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <vector>

namespace gpmrt::analysis {

struct Vertex {
  Eigen::VectorXd point;
  double cost;
};

/// Nelder and Mead's simplex search. It needs no gradient, and takes an infinite cost for a wall.
template <class Cost>
Vertex minimise(const Cost& cost, const Eigen::VectorXd& start, double stride, int iterations) {
  const auto vertex = [&](const Eigen::VectorXd& point) { return Vertex{point, cost(point)}; };
  const auto n = start.size();
  std::vector<Vertex> simplex{vertex(start)};
  for (int k = 0; k < n; ++k) {
    simplex.push_back(vertex(start + stride * Eigen::VectorXd::Unit(n, k)));
  }
  for (;; --iterations) {
    std::ranges::stable_sort(simplex, {}, &Vertex::cost);
    Vertex& worst = simplex.back();
    if (iterations == 0 || (worst.point - simplex.front().point).norm() < 1e-4) {
      return simplex.front();
    }
    Eigen::VectorXd centre = Eigen::VectorXd::Zero(n);
    for (int k = 0; k < n; ++k) centre += simplex[k].point / static_cast<double>(n);
    const auto moved = [&](double share) {
      return vertex(centre + share * (centre - worst.point));
    };

    Vertex trial = moved(1);
    if (trial.cost < simplex.front().cost) {
      if (const Vertex further = moved(2); further.cost < trial.cost) trial = further;
    } else if (trial.cost >= simplex[n - 1].cost) {
      trial = moved(trial.cost < worst.cost ? 0.5 : -0.5);
    }
    if (trial.cost < worst.cost) {
      worst = trial;
    } else {
      for (int k = 1; k <= n; ++k) {
        simplex[k] = vertex((simplex[k].point + simplex.front().point) / 2);
      }
    }
  }
}

}  // namespace gpmrt::analysis

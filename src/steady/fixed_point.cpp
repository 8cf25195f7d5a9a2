#include "steady/fixed_point.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "gpmrt/grid/runtime.hpp"
#include "solver/workings.hpp"

namespace gpmrt::steady {

FixedPoint::FixedPoint(solver::Simulation& simulation, const Mesh& mesh,
                       const std::vector<Group>& groups, std::optional<Step> last_step)
    : simulation_(simulation),
      mesh_(mesh),
      system_(mesh.block().system),
      last_step_(last_step),
      scales_(system_.slot_count(), 1),
      magnitudes_(system_.slot_count()) {
  remembered.resize(scales_.size());
  for (int slot = 0; slot < system_.slot_count(); ++slot) {
    owners_.push_back(&owner_of(system_, slot));
  }
  const bool travels = std::ranges::any_of(groups, [](const Group& group) {
    return std::ranges::any_of(group, [](const Balance& balance) {
      return !std::ranges::all_of(balance.velocity, &Expr::is_zero);
    });
  });
  // Odd, so that the mode which flips its sign in each step is no fixed point.
  stride_ = travels ? 7 : 25;
  samples_ = travels ? 5 : 1;
}

OwnedVec FixedPoint::make_vector() const {
  return made<OwnedVec>([&](Vec* vector) {
    return VecCreateMPI(mesh_.world().handle(), PetscInt{mesh_.size()} * system_.slot_count(),
                        PETSC_DETERMINE, vector);
  });
}

void FixedPoint::read(Vec z) const {
  const Writing all(z);
  for (std::size_t slot = 0; slot < scales_.size(); ++slot) {
    double* plane = all.data() + slot * mesh_.size();
    const double factor = 1 / scales_[slot];
    mesh_.for_each_run(slot, [&](std::size_t first, int count, const double* state) {
      for (int k = 0; k < count; ++k) plane[first + k] = factor * state[k];
    });
  }
}

void FixedPoint::write(Vec z) const {
  const Reading all(z);
  for (std::size_t slot = 0; slot < scales_.size(); ++slot) {
    const double* plane = all.data() + slot * mesh_.size();
    const double factor = scales_[slot];
    mesh_.for_each_run(slot, [&](std::size_t first, int count, double* state) {
      for (int k = 0; k < count; ++k) state[k] = factor * plane[first + k];
    });
  }
}

Step FixedPoint::steps_left() const {
  return last_step_.value_or(std::numeric_limits<Step>::max()) - simulation_.step();
}

bool FixedPoint::subtract_image(std::span<double> from) {
  if (steps_left() <= steps()) return false;
  for (int sample = 0; sample < samples_; ++sample) {
    try {
      simulation_.advance(stride_);
    } catch (const Error&) {
      simulation_.workings().recover();
      return false;
    }
    for (std::size_t slot = 0; slot < scales_.size(); ++slot) {
      double* plane = from.data() + slot * mesh_.size();
      const double factor = 1 / (scales_[slot] * samples_);
      mesh_.for_each_run(slot, [&](std::size_t first, int count, const double* state) {
        for (int k = 0; k < count; ++k) plane[first + k] -= factor * state[k];
      });
    }
  }
  return true;
}

bool FixedPoint::residual(Vec z, Vec f) {
  write(z);
  check(VecCopy(z, f));
  return subtract_image(Writing(f)) && std::isfinite(norm(f));
}

bool FixedPoint::difference(Vec z, Vec f, double h, Vec v, Vec result) {
  check(VecWAXPY(result, h, v, z));
  write(result);
  if (!subtract_image(Writing(result))) return false;
  check(VecAXPBY(result, -1 / h, 1 / h, f));
  return true;
}

std::vector<Range> FixedPoint::ranges() const {
  Values ends(2 * scales_.size(), -HUGE_VAL);
  for (std::size_t slot = 0; slot < scales_.size(); ++slot) {
    Range range;
    mesh_.for_each_run(slot, [&](std::size_t, int count, const double* state) {
      for (int k = 0; k < count; ++k) range.include(state[k]);
    });
    ends[2 * slot] = -range.low;
    ends[2 * slot + 1] = range.high;
  }
  mesh_.world().max(ends);
  std::vector<Range> result = remembered;
  for (std::size_t slot = 0; slot < result.size(); ++slot) {
    result[slot].join({-ends[2 * slot], ends[2 * slot + 1]});
  }
  return result;
}

void FixedPoint::remember_ranges() { remembered = ranges(); }

void FixedPoint::rescale(std::initializer_list<Vec> vectors) {
  const std::vector<Range> covered = ranges();
  std::map<const model::Species*, double> sizes;
  double of_any_scalar = 0;
  for (const model::Species& species : system_.species) {
    const auto own = std::span(covered).subspan(species.first_slot, species.stored.size());
    double magnitude = 0;
    for (const Range& range : own) magnitude = std::max(magnitude, range.magnitude());
    std::fill_n(magnitudes_.begin() + species.first_slot, own.size(), magnitude);
    double& size = sizes[&species] = 1e-5 * magnitude;  // a uniform field, or a fluid at rest
    for (int k = species.is_flow() ? 1 : 0; k < species.conserved; ++k) {
      size = std::max(size, own[k].width());
    }
    if (!species.is_flow()) of_any_scalar = std::max(of_any_scalar, size);
  }
  for (auto& [species, size] : sizes) {
    if (size > 1e-200) continue;
    size = species->is_flow() ? 1e-6 : of_any_scalar > 1e-200 ? of_any_scalar : 1;
  }
  const Values earlier = scales_;
  for (std::size_t slot = 0; slot < scales_.size(); ++slot) {
    const double size = std::max(sizes[owners_[slot]], covered[slot].width());
    scales_[slot] = std::exp2(std::floor(std::log2(size)));
  }
  for (Vec vector : vectors) restate(vector, earlier);
}

void FixedPoint::restate(Vec vector, const Values& earlier) const {
  const Writing all(vector);
  for (std::size_t slot = 0; slot < scales_.size(); ++slot) {
    const double factor = earlier[slot] / scales_[slot];
    for (double& value : all.subspan(slot * mesh_.size(), mesh_.size())) value *= factor;
  }
}

Values FixedPoint::largest_by_slot(Vec vector) const {
  const Reading all(vector);
  Values most(scales_.size());
  for (const model::Species& species : system_.species) {
    for (int k = 0; k < species.conserved; ++k) {
      const std::size_t slot = species.first_slot + k;
      double largest = 0;
      for (const double value : all.subspan(slot * mesh_.size(), mesh_.size())) {
        largest = std::max(largest, std::abs(value));
      }
      most[slot] = largest;
    }
  }
  mesh_.world().max(most);
  return most;
}

double FixedPoint::largest(Vec change) const { return std::ranges::max(largest_by_slot(change)); }

bool FixedPoint::is_noise(Vec f) const {
  const Values most = largest_by_slot(f);
  for (std::size_t slot = 0; slot < most.size(); ++slot) {
    if (most[slot] * scales_[slot] > 4e-15 * magnitudes_[slot]) return false;
  }
  return true;
}

double FixedPoint::magnitude() const {
  double most = 1;
  for (std::size_t slot = 0; slot < scales_.size(); ++slot) {
    most = std::max(most, magnitudes_[slot] / scales_[slot]);
  }
  return most;
}

}  // namespace gpmrt::steady

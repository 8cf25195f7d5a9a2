#include "solver/reference_shares.hpp"

#include "model/references.hpp"
#include "solver/links.hpp"

namespace gpmrt::solver {

ReferenceShares::ReferenceShares(const Block& block, const model::Problem& stated)
    : block_(block), stated_(stated), static_forces_(stated.patch_count()) {
  for (const model::ScalarEquation& scalar : stated.scalars()) {
    for (const int patch : stated.patches()) {
      if (stated.side_of(patch) >= 0 && scalar.reference != 0) find_faces(scalar, patch);
    }
  }
  if (stated.flow && stated.has_obstacles() && !model::static_pressure(stated).is_zero()) {
    weigh_obstacles();
  }
}

void ReferenceShares::find_faces(const model::ScalarEquation& scalar, int patch) {
  Faces faces{scalar.index, patch, model::inflow(stated_, scalar, patch, scalar.reference), {}};
  if (faces.inflow.is_zero()) return;
  const int side = stated_.side_of(patch);
  const int axis = side / 2;
  const int edge = side % 2 * (stated_.domain.cells[axis] - 1);
  faces.points.maps.resize(stated_.maps.size());
  block_.fluid().for_each(block_.grid.owned(), [&](const Rect& run) {
    const int x = side == 0 ? run.x0 : run.x1 - 1;
    if (block_.grid.global_index(axis, axis == 0 ? x : run.y0) != edge) return;
    for (int cell = axis == 0 ? x : run.x0; cell < (axis == 0 ? x + 1 : run.x1); ++cell) {
      if (patch != side && patch_at(block_, side, cell, run.y0) != patch) continue;
      const formula::Point centre = block_.point(cell, run.y0);
      for (const double along : {-0.5, 0.0, 0.5}) {
        faces.points.x.push_back(centre.x + along * stated_.domain.dx);
        faces.points.y.push_back(centre.y + along * stated_.domain.dx);
        for (std::size_t k = 0; k < stated_.maps.size(); ++k) {
          faces.points.maps[k].push_back(centre.maps[k]);
        }
      }
    }
  });
  faces_.push_back(faces);
}

// A link exchanges the momentum 2 w e p / cs^2 with a fluid at rest.
void ReferenceShares::weigh_obstacles() {
  const model::Lattice& lattice = stated_.flow->lattice;
  const double c = stated_.particle_speed();
  const Expr pressure = model::static_pressure(stated_) /
                        (lattice.sound_speed_squared * c * c * stated_.flow->density);
  std::vector<CutLink> links = find_cut_links(block_, lattice);
  std::erase_if(links, [&](const CutLink& link) {
    return link.obstacle == 0 || !block_.grid.owned().contains(link.x, link.y);
  });
  formula::Points walls;
  for (const CutLink& link : links) {
    const model::Velocity& e = lattice.velocities[link.direction];
    const auto [x, y] =
        point_near(block_, link.x, link.y, {link.fraction * e[0], link.fraction * e[1]});
    walls.x.push_back(x);
    walls.y.push_back(y);
  }
  const std::vector<double> values = formula::PointFunction({&pressure, 1}, block_.kernels)(walls);
  for (std::size_t k = 0; k < links.size(); ++k) {
    const int i = links[k].direction;
    for (int axis = 0; axis < 2; ++axis) {
      static_forces_[links[k].obstacle].momentum[axis].add(2 * lattice.weights[i] *
                                                           lattice.velocities[i][axis] * values[k]);
    }
  }
}

void ReferenceShares::add_to(std::vector<std::vector<Uptake>>& uptakes, double time) const {
  // Simpson's rule, which is also what the links of an inlet add up to.
  for (Faces faces : faces_) {
    faces.points.time = time;
    const std::vector<double> values =
        formula::PointFunction({&faces.inflow, 1}, block_.kernels)(faces.points);
    for (std::size_t k = 0; k < values.size(); ++k) {
      uptakes[faces.scalar][faces.patch].mass.add(-values[k] * (k % 3 == 1 ? 4 : 1) / 6 *
                                                  stated_.dt / stated_.domain.dx);
    }
  }
  for (const int surface : stated_.patches()) {
    if (!stated_.flow) break;
    Uptake& of_flow = uptakes.back()[surface];
    for (const model::ScalarEquation& scalar : stated_.scalars()) {
      if (model::flow_carries(stated_, scalar) &&
          stated_.patch(surface).flow.kind == model::Condition::Kind::pressure) {
        uptakes[scalar.index][surface].mass.add(scalar.reference * of_flow.mass.value());
      }
    }
    for (int axis = 0; axis < 2; ++axis) {
      of_flow.momentum[axis].add(static_forces_[surface].momentum[axis].high);
      of_flow.momentum[axis].add(static_forces_[surface].momentum[axis].low);
    }
  }
}

}  // namespace gpmrt::solver

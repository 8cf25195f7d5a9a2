#include "solver/monitor/reference_shares.hpp"

#include "model/references.hpp"
#include "solver/boundary/links.hpp"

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
  Faces faces{scalar.index, patch, model::inflow(stated_, scalar, patch, scalar.reference), {}, {}};
  if (faces.inflow.is_zero()) return;
  const int side = stated_.side_of(patch);
  const int axis = side / 2;
  const model::Lattice lattice = stated_.domain.dimensions == 3 ? model::d3q19() : model::d2q9();
  const int edge = side % 2 * (stated_.domain.cells[axis] - 1);
  faces.points.maps.resize(stated_.maps.size());
  block_.fluid().for_each(block_.grid.owned(), [&](const Rect& run) {
    const int first = side == 1 ? run.x1 - 1 : run.first()[axis];
    if (block_.grid.global_index(axis, first) != edge) return;
    run.with(axis, first, first + 1).for_each_cell([&](const Cell& cell) {
      if (patch != side && patch_at(block_, side, cell) != patch) return;
      const formula::Point centre = block_.point(cell);
      // The links that cross the side meet it at these points, and their weights add up to 1.
      for (int i = 0; i < lattice.size(); ++i) {
        const model::Velocity& e = lattice.velocities[i];
        if (e[axis] <= 0) continue;
        Position place = centre.place();
        for (int a = 0; a < 3; ++a) place[a] += e[a] * stated_.domain.dx / 2;
        faces.points.add(place);
        faces.weights.push_back(2 * lattice.weights[i] / lattice.sound_speed_squared);
        for (std::size_t k = 0; k < stated_.maps.size(); ++k) {
          faces.points.maps[k].push_back(centre.maps[k]);
        }
      }
    });
  });
  faces_.push_back(faces);
}

// A link exchanges the momentum 2 w e p / cs^2 with a fluid at rest.
void ReferenceShares::weigh_obstacles() {
  const model::Lattice& lattice = stated_.flow->lattice;
  const double c = stated_.particle_speed();
  const Expr pressure = model::static_pressure(stated_) /
                        (lattice.sound_speed_squared * c * c * stated_.flow->density);
  std::vector<CutLink> links = find_cut_links(block_, block_.system.species.back());
  std::erase_if(links, [&](const CutLink& link) {
    return link.obstacle == 0 || !block_.grid.owned().contains(link.cell);
  });
  const formula::Points walls = wall_points(block_, lattice, links);
  const std::vector<double> values = formula::PointFunction({&pressure, 1}, block_.kernels)(walls);
  for (std::size_t k = 0; k < links.size(); ++k) {
    const int i = links[k].direction;
    for (int axis = 0; axis < 3; ++axis) {
      static_forces_[links[k].obstacle].momentum[axis].add(2 * lattice.weights[i] *
                                                           lattice.velocities[i][axis] * values[k]);
    }
  }
}

void ReferenceShares::add_to(std::vector<std::vector<Uptake>>& uptakes, double time) const {
  for (Faces faces : faces_) {
    faces.points.time = time;
    const std::vector<double> values =
        formula::PointFunction({&faces.inflow, 1}, block_.kernels)(faces.points);
    for (std::size_t k = 0; k < values.size(); ++k) {
      uptakes[faces.scalar][faces.patch].mass.add(-values[k] * faces.weights[k] * stated_.dt /
                                                  stated_.domain.dx);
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
    for (int axis = 0; axis < 3; ++axis) {
      of_flow.momentum[axis].add(static_forces_[surface].momentum[axis].high);
      of_flow.momentum[axis].add(static_forces_[surface].momentum[axis].low);
    }
  }
}

}  // namespace gpmrt::solver

#include "gpmrt/output/snapshot.hpp"

#include "gpmrt/output/folder.hpp"
#include "output/parallel_file.hpp"

namespace gpmrt::output {

void write_snapshot(const std::filesystem::path& path, const solver::Simulation& simulation,
                    const std::string& resolved_case) {
  const solver::Plan& plan = simulation.plan();
  ParallelFile file(path, simulation, resolved_case,
                    plan.system.observables.size() + (plan.problem.has_obstacles() ? 1 : 0));
  for (const model::Observable& observable : plan.system.observables) {
    file.write_field(observable.name, [&](const Band& band, double* values) {
      simulation.evaluate(observable.value, band.cells, values, 0);
    });
  }
  if (plan.problem.has_obstacles()) {
    file.write_field("solid", [&](const Band& band, double* values) {
      simulation.evaluate(0, band.cells, values, 1);
    });
  }
  file.finish();
}

std::string xdmf_index(const solver::Plan& plan, const std::vector<solver::Step>& steps) {
  const model::Domain& domain = plan.problem.domain;
  std::vector<std::string> names;
  for (const model::Observable& observable : plan.system.observables) {
    names.push_back(observable.name);
  }
  if (plan.problem.has_obstacles()) names.emplace_back("solid");

  // The nodes are the cell centres. Readers disagree on the axes of a 2DCoRectMesh, so this is
  // one plane of a 3D mesh, in the order z, y, x.
  const std::string shape = fmt::format("1 {} {}", domain.cells[1], domain.cells[0]);
  const std::string mesh =
      fmt::format(R"(        <Topology TopologyType="3DCoRectMesh" Dimensions="{0}"/>
        <Geometry GeometryType="ORIGIN_DXDYDZ">
          <DataItem Format="XML" NumberType="Float" Precision="8" Dimensions="3">0 {1} {2}</DataItem>
          <DataItem Format="XML" NumberType="Float" Precision="8" Dimensions="3">{3} {3} {3}</DataItem>
        </Geometry>
)",
                  shape, domain.centre(1, 0), domain.centre(0, 0), domain.dx);

  std::string text = R"(<?xml version="1.0" encoding="UTF-8"?>
<Xdmf Version="2.0">
  <Domain>
    <Grid Name="fields" GridType="Collection" CollectionType="Temporal">
)";
  for (const solver::Step step : steps) {
    text += fmt::format(
        "      <Grid Name=\"step_{}\" GridType=\"Uniform\">\n        <Time Value=\"{}\"/>\n{}",
        step, static_cast<double>(step) * plan.problem.dt, mesh);
    for (const std::string& name : names) {
      text += fmt::format(R"(        <Attribute Name="{0}" AttributeType="Scalar" Center="Node">
          <DataItem Format="HDF" NumberType="Float" Precision="8" Dimensions="{1}">{2}:/{0}</DataItem>
        </Attribute>
)",
                          name, shape, numbered_name(Numbered::snapshot, step));
    }
    text += "      </Grid>\n";
  }
  return text + "    </Grid>\n  </Domain>\n</Xdmf>\n";
}

std::string hdf5_version() {
  std::array<unsigned, 3> parts{};
  H5get_libversion(parts.data(), &parts[1], &parts[2]);
  return fmt::format("{}.{}.{}", parts[0], parts[1], parts[2]);
}

}  // namespace gpmrt::output

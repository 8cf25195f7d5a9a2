#include "gpmrt/output/snapshot.hpp"

#include <algorithm>

#include "output/parallel_file.hpp"

namespace gpmrt::output {
namespace {

/// XDMF readers select a part of a dataset with three indices, so a flat field has such a view.
constexpr const char* volume_suffix = ".3d";

std::vector<std::string> field_names(const solver::Plan& plan) {
  std::vector<std::string> names;
  for (const model::Observable& observable : plan.system.observables) {
    names.push_back(observable.name);
  }
  if (plan.problem.has_obstacles()) names.emplace_back("solid");
  return names;
}

bool has_volumes(const std::filesystem::path& snapshot) {
  try {
    return std::ranges::any_of(
        storage::Reader(snapshot).dataset_names(),
        [](const std::string& name) { return name.ends_with(volume_suffix); });
  } catch (const Error&) {
    return false;  // a damaged snapshot does not stop a run
  }
}

std::string volume_shape(const model::Domain& domain) {
  return fmt::format("{} {} {}", domain.cells[2], domain.cells[1], domain.cells[0]);
}

/// A field of a snapshot, with the shape [nz][ny][nx].
std::string data_item(const model::Domain& domain, solver::Step step, const std::string& name,
                      bool is_flat) {
  const auto item = [](const char* kind, const std::string& shape, const std::string& content) {
    return fmt::format(
        R"(<DataItem {} NumberType="Float" Precision="8" Dimensions="{}">{}</DataItem>)", kind,
        shape, content);
  };
  const std::string shape = volume_shape(domain);
  const std::string field = fmt::format("{}:/{}", numbered_name(Numbered::snapshot, step), name);
  if (domain.dimensions == 3) return item(R"(Format="HDF")", shape, field);
  if (!is_flat) return item(R"(Format="HDF")", shape, field + volume_suffix);
  // The identity reshapes it too, but makes the viewer read all of it for any part.
  return item(
      R"(ItemType="Function" Function="$0")", shape,
      item(R"(Format="HDF")", fmt::to_string(fmt::join(storage::shape_of(domain), " ")), field));
}

}  // namespace

void write_snapshot(const std::filesystem::path& path, const solver::Simulation& simulation,
                    const std::string& resolved_case) {
  const solver::Plan& plan = simulation.plan();
  const std::vector<std::string> names = field_names(plan);
  ParallelFile file(path, simulation, resolved_case, names.size());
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
  for (const std::string& name : names) {
    if (plan.problem.domain.dimensions < 3) file.add_volume(name + volume_suffix, name);
  }
  file.finish();
}

std::set<solver::Step> flat_snapshots(const grid::Communicator& communicator,
                                      const Folder& folder) {
  std::set<solver::Step> flat;
  for (const solver::Step step : folder.steps(Numbered::snapshot)) {
    if (communicator.is_root() && !has_volumes(folder.file(Numbered::snapshot, step))) {
      flat.insert(step);
    }
  }
  return flat;
}

std::string xdmf_index(const solver::Plan& plan, const std::vector<solver::Step>& steps) {
  return xdmf_index(plan, steps, {});
}

std::string xdmf_index(const solver::Plan& plan, const std::vector<solver::Step>& steps,
                       const std::set<solver::Step>& flat) {
  const model::Domain& domain = plan.problem.domain;
  const std::vector<std::string> names = field_names(plan);

  // The nodes are the cell centres. Readers disagree on the axes of a 2DCoRectMesh, so this is
  // always a 3D mesh, in the order z, y, x.
  const std::string shape = volume_shape(domain);
  const std::string mesh =
      fmt::format(R"(        <Topology TopologyType="3DCoRectMesh" Dimensions="{0}"/>
        <Geometry GeometryType="ORIGIN_DXDYDZ">
          <DataItem Format="XML" NumberType="Float" Precision="8" Dimensions="3">{4} {1} {2}</DataItem>
          <DataItem Format="XML" NumberType="Float" Precision="8" Dimensions="3">{3} {3} {3}</DataItem>
        </Geometry>
)",
                  shape, domain.centre(1, 0), domain.centre(0, 0), domain.dx, domain.centre(2, 0));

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
      text += fmt::format(R"(        <Attribute Name="{}" AttributeType="Scalar" Center="Node">
          {}
        </Attribute>
)",
                          name, data_item(domain, step, name, flat.contains(step)));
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

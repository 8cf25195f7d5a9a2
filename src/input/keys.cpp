#include "gpmrt/input/case.hpp"

namespace gpmrt::input {

const std::vector<std::string>& known_keys() {
  static const std::vector<std::string> keys = [] {
    std::vector<std::string> all;
    const auto add = [&](const std::string& table, std::initializer_list<const char*> names) {
      for (const char* name : names) all.push_back(table + "." + name);
    };
    add("constants", {"*"});
    add("grid", {"lower", "upper", "cells"});
    add("time", {"dt", "end", "steps", "steady", "steady_tolerance"});
    add("scheme", {"method", "a", "b", "start", "walls"});
    for (const std::string scalar : {"scalar", "scalars.*"}) {
      add(scalar,
          {"lattice", "velocity", "flux", "diffusivity", "diffused", "auxiliary", "source", "chi",
           "w0", "correction", "initial", "exact", "moment_matrix", "relaxation_matrix"});
      add(scalar, {"basis", "reference", "collision_map"});
      add(scalar + ".rates", {"bulk", "shear", "third", "fourth"});
    }
    add("flow", {"viscosity", "density", "acceleration", "moment_matrix", "relaxation_matrix"});
    add("flow", {"collision", "reference_pressure", "reference_acceleration", "wall_rule"});
    add("flow", {"smagorinsky", "drag"});
    add("flow.initial", {"velocity", "pressure"});
    add("flow.exact", {"velocity", "pressure"});
    add("flow.rates", {"bulk", "third", "fourth"});
    for (const std::string side : model::all_side_names) {
      for (const std::string& table : {"boundary." + side, "boundary." + side + "[]"}) {
        add(table, {"flow.velocity", "flow.pressure", "scalar.value", "scalar.flux",
                    "scalars.*.value", "scalars.*.flux"});
      }
      add("boundary." + side + "[]", {"where", "name"});
    }
    add("obstacle[]", {"name", "inside", "flow.velocity", "scalar.value", "scalar.flux",
                       "scalars.*.value", "scalars.*.flux"});
    add("integral[]", {"name", "value"});
    add("probe[]", {"name", "at"});
    add("report[]", {"name", "value"});
    add("output", {"directory", "interval", "fields", "history_every"});
    add("checkpoint", {"every_steps", "every_minutes", "keep"});
    add("parallel", {"steps_per_exchange", "simd", "kernels"});
    return all;
  }();
  return keys;
}

}  // namespace gpmrt::input

// A sample's permeability tensor and effective diffusivity, a column from each steady solve.
#include "input/sample.hpp"

#include "app/review.hpp"
#include "app/unrecorded.hpp"
#include "solver/cell_function.hpp"
#include "solver/workings.hpp"

namespace gpmrt::app {
namespace {

using input::Property;

/// Over the whole grid, with 0 in the solid.
std::vector<double> volume_means(solver::Simulation& simulation, const model::Vector& values) {
  const solver::Workings workings = simulation.workings();
  std::vector<grid::PreciseSum> sums(values.size());
  solver::CellFunction(workings.block, values)
      .for_each_fluid(workings.state, 0, [&](const grid::Rect& run, const double* const* outputs) {
        for (std::size_t k = 0; k < sums.size(); ++k) {
          for (const double value : std::span(outputs[k], run.width())) sums[k].add(value);
        }
      });
  std::vector<double> means = workings.block.grid.communicator().sum(sums);
  for (double& mean : means) mean /= workings.block.problem.domain.cell_count();
  return means;
}

/// In each cell, the flux for a unit of the drive. Darcy's law is u = K F / nu. What a scalar's
/// links carry is the mean of its first moment before and after the collision.
model::Vector response(const solver::Block& block, int driven_axis) {
  const model::Problem& problem = block.problem;
  const model::Species& species = block.system.species.front();
  model::Vector flux;
  for (int axis = 0; axis < problem.domain.dimensions; ++axis) {
    flux.push_back(problem.flow
                       ? block.system.in_slots(problem.velocity(axis)) * problem.flow->viscosity /
                             problem.flow->acceleration[driven_axis]
                       : (species.moments()[1 + axis] + species.collided[1 + axis]) *
                             (problem.particle_speed() / 2));
  }
  return flux;
}

class Laboratory {
 public:
  Laboratory(const Context& context, const SampleRequest& request)
      : context_(context), sample_(context.source, request.is_sealed) {
    const bool flows = request.only != "diffusivity" && sample_.resists_flow();
    if (!flows && request.only == "permeability") {
      throw bad_input(
          "{}: nothing resists a flow, so there is no permeability. It takes two or three "
          "dimensions, and an [[obstacle]] or flow.drag",
          context.source.file.string());
    }
    // Refuse a bad problem before any time goes into the others.
    if (flows) prepare(Property::permeability);
    if (request.only != "permeability") prepare(Property::diffusivity);
    result_["sides"] = request.is_sealed ? "sealed" : "periodic";
  }

  Json measure() {
    for (const Trial& trial : trials_) {
      const std::string name = trial.its_case.problem.flow ? "permeability" : "diffusivity";
      const std::vector<double> column = solve(trial, name);
      for (int row = 0; row < sample_.dimensions(); ++row) {
        const bool is_known = row == trial.axis || result_["sides"] == "periodic";
        result_[name][row][trial.axis] = is_known ? Json(column[row]) : Json();
      }
    }
    if (result_.contains("diffusivity")) result_["is_relative"] = !sample_.gives_diffusivity();
    result_["warnings"] = context_.warnings;
    return result_;
  }

 private:
  struct Trial {
    input::Case its_case;
    int axis;
  };

  void prepare(Property property) {
    input::Choices choices;
    for (int axis = 0; axis < sample_.dimensions(); ++axis) {
      input::Case its_case = sample_.driven(context_.world, property, axis, choices);
      choices = its_case.choices;  // one scheme makes the tensor symmetric
      // A moment whose rate is 1 is not stored, and the flux needs the first ones.
      while (std::ssize(model::discretise(its_case.problem).species[0].stored) <=
             sample_.dimensions()) {
        choices.at("time.dt") *= 0.9;
        its_case = sample_.driven(context_.world, property, axis, choices);
      }
      trials_.push_back({its_case, axis});
    }
  }

  std::vector<double> solve(const Trial& trial, const std::string& name) {
    const input::Case& its_case = trial.its_case;
    const solver::Plan plan(its_case.problem, its_case.options, context_.world.size());
    require_memory(context_.world, its_case, plan);
    const Json reviewed = review_quietly(context_, its_case, plan);
    for (const Json& warning : reviewed["warnings"]) {
      if (std::ranges::count(context_.warnings, warning.get<std::string>()) == 0) {
        context_.warn(warning);
      }
    }
    solver::Simulation simulation(plan, context_.world, its_case.monitoring);
    const std::string label = fmt::format("{} along {}", name, "xyz"[trial.axis]);
    run_unrecorded(context_, simulation, its_case, reviewed, [&](const steady::Iterate& iterate) {
      if (context_.format != Format::text) return;
      context_.print(fmt::format("{}, step {}: residual {:.2e}\n", label, simulation.step(),
                                 iterate.residual));
    });
    const solver::Block& block = simulation.workings().block;
    result_["porosity"] = block.fluid_cell_count() / block.problem.domain.cell_count();
    result_["steps"][name].push_back(simulation.step());
    return volume_means(simulation, response(block, trial.axis));
  }

  const Context& context_;
  input::Sample sample_;
  std::vector<Trial> trials_;
  Json result_;
};

std::string as_text(const Json& result) {
  std::string text = fmt::format("\nporosity {:.6g}\n", result["porosity"].get<double>());
  const auto add = [&](const char* key, const char* title) {
    if (!result.contains(key)) return;
    text += title;
    for (const Json& row : result[key]) {
      for (const Json& entry : row) {
        text += entry.is_null() ? fmt::format("{:>14}", "-")
                                : fmt::format("{:14.5e}", entry.get<double>());
      }
      text += '\n';
    }
  };
  add("permeability", "permeability\n");
  add("diffusivity", result.value("is_relative", false)
                         ? "effective diffusivity, as a share of the fluid's\n"
                         : "effective diffusivity\n");
  return text;
}

}  // namespace

void sample(const Context& context, const SampleRequest& request) {
  const Json result = Laboratory(context, request).measure();
  context.print(context.format == Format::json ? to_text(result) : as_text(result));
}

}  // namespace gpmrt::app

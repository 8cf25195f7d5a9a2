#include "solver/step_report.hpp"

#include <fmt/format.h>

#include <set>

#include "codegen/lattice_step.hpp"
#include "codegen/listing.hpp"
#include "codegen/stencil_step.hpp"
#include "gpmrt/formula/printer.hpp"
#include "solver/cell_function.hpp"
#include "solver/fd/stencil.hpp"

namespace gpmrt::solver {
namespace {

using codegen::Place;

/// A number that is written is first read into the cache.
constexpr int bytes_to_read = sizeof(double);
constexpr int bytes_to_write = 2 * sizeof(double);

class Reporter {
 public:
  explicit Reporter(const Plan& plan) : plan_(plan), slots_(plan.system.slots) {}

  StepReport of_lattices() {
    codegen::Inputs lifted;
    std::set<int> written;
    for (int k = 0; k < std::ssize(plan_.system.species); ++k) {
      const codegen::Graph graph = codegen::lattice_step(
          plan_.system.species[k], codegen::memories_of(plan_.system, k), lifted);
      for (const codegen::Store& store : graph.stores) written.insert(store.place.plane);
      add_kernel(k, graph, [&](const Place& place) {
        if (place.table == Place::Table::inputs) return input_name(place.pointer);
        return (place.pointer == codegen::results ? "next " : "") + slots_[place.plane];
      });
    }
    report_.bytes +=
        bytes_to_write * static_cast<int>(written.size() + plan_.system.divergences.size());
    std::vector<Expr> inputs;
    for (const codegen::Input& input : lifted.list()) inputs.push_back(input.value);
    add_inputs(inputs, "before the kernels, each as seldom as it changes");
    return report_;
  }

  StepReport of_stencils() {
    const std::vector<int> held = plan_.system.macroscopic_slots();
    const int slot_count = static_cast<int>(held.size());
    std::set<std::pair<int, int>> read;
    for (int k = 0; k < std::ssize(plan_.stencils); ++k) {
      const codegen::Graph graph = codegen::stencil_step(plan_.stencils[k], input_planes(plan_, k));
      for (const Place& place : codegen::places_in(graph)) {
        if (place.pointer > 0) read.emplace(place.pointer, place.plane);
      }
      add_kernel(k, graph, [&](const Place& place) {
        const std::string name = place.plane < slot_count ? slots_[held[place.plane]]
                                                          : input_name(place.plane - slot_count);
        if (place.pointer == 0) return "next " + name;
        return place.pointer == 1 ? name : fmt::format("{}(t-{})", name, place.pointer - 1);
      });
    }
    const std::vector<Expr> inputs = plan_.computed_inputs();
    report_.bytes += bytes_to_read * static_cast<int>(read.size()) +
                     bytes_to_write * static_cast<int>(held.size() + inputs.size());
    add_inputs(inputs, "stored with each time level");
    return report_;
  }

 private:
  static std::string input_name(int position) { return fmt::format("input{}", 1 + position); }

  void add_kernel(int species, const codegen::Graph& graph,
                  const std::function<std::string(const Place&)>& name) {
    const int operations = codegen::count(graph).operations;
    report_.operations += operations;
    report_.listing +=
        fmt::format("kernel of {}, {} operations\n{}", plan_.system.species[species].name,
                    operations, codegen::listing(graph, name));
  }

  /// Their fixed parts are read from tables.
  void add_inputs(const std::vector<Expr>& inputs, const std::string& when) {
    if (inputs.empty()) return;
    const std::vector<Expr> fixed = fixed_parts(inputs);
    const auto tables = std::ranges::count_if(fixed, &varies_along_several_axes);
    report_.bytes += bytes_to_read * static_cast<int>(tables + std::ssize(plan_.problem.maps));
    for (const Expr part : formula::parts(inputs)) {
      if (codegen::changes_in_each_cell_and_step(part) && !part.is_variable()) ++report_.operations;
    }
    const auto name = [&](Expr part) {
      return part.depends_on(formula::on_state) ? slots_[part.index()]
                                                : fmt::format("dataset{}", 1 + part.index());
    };
    std::string text = fmt::format("inputs, {}\n", when);
    for (int k = 0; k < std::ssize(inputs); ++k) {
      text += fmt::format("  {} = {}\n", input_name(k), formula::to_text(inputs[k], name));
    }
    report_.listing.insert(0, text);
  }

  const Plan& plan_;
  const std::vector<std::string>& slots_;
  StepReport report_;
};

}  // namespace

StepReport report_step(const Plan& plan) {
  return plan.stencils.empty() ? Reporter(plan).of_lattices() : Reporter(plan).of_stencils();
}

}  // namespace gpmrt::solver

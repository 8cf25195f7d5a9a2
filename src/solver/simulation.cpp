#include "gpmrt/solver/simulation.hpp"

#include "gpmrt/grid/runtime.hpp"
#include "gpmrt/kernel/subnormals.hpp"
#include "model/references.hpp"
#include "solver/fd/fd_stepper.hpp"
#include "solver/monitor/monitor.hpp"
#include "solver/monitor/steadiness.hpp"
#include "solver/workings.hpp"

namespace gpmrt::solver {
namespace {

std::unique_ptr<Stepper> make_stepper(const Block& block, Faults& faults) {
  if (block.problem.method == model::Method::finite_difference) {
    return std::make_unique<FdStepper>(block, faults);
  }
  return std::make_unique<LbStepper>(block, faults, block.plan.steps_per_exchange);
}

/// The steppers know nothing of references: they get the problem in the carried quantities.
Plan without_references(Plan plan) {
  plan.problem = model::carried(plan.problem);
  plan.system = model::discretise(plan.problem);
  return plan;
}

/// Times a stage, and gives all arithmetic on the state the same treatment of subnormal numbers.
struct Working {
  explicit Working(grid::Stage stage) : timer(stage) {}
  grid::StageTimer timer;
  kernel::FlushSubnormals flush;
};

}  // namespace

struct Simulation::Parts {
  Parts(Plan its_plan, const grid::Communicator& communicator, const Monitoring& monitoring)
      : plan(std::move(its_plan)),
        stepped(without_references(plan)),
        block(stepped, communicator),
        faults(block, plan),
        monitor(block, plan, monitoring.probes),
        stepper(make_stepper(block, faults)) {
    if (monitoring.steadiness) steadiness.emplace(block);
  }

  Plan plan;
  Plan stepped;
  Block block;
  Faults faults;
  Monitor monitor;
  std::unique_ptr<Stepper> stepper;
  std::optional<Steadiness> steadiness;
};

Simulation::Simulation(Plan plan, const grid::Communicator& communicator,
                       const Monitoring& monitoring) {
  const Working working(grid::Stage::setup);
  parts_ = std::make_unique<Parts>(std::move(plan), communicator, monitoring);
}

Simulation::~Simulation() = default;

void Simulation::start() {
  const Working working(grid::Stage::setup);
  parts_->stepper->start();
  if (!parts_->plan.problem.real_surfaces().empty()) {
    parts_->stepper->uptakes();  // evaluates their data
  }
  parts_->faults.raise();
  if (parts_->steadiness) changes();
}

void Simulation::restore(Step step,
                         const std::function<void(const std::vector<SavedPlane>&)>& read) {
  const grid::StageTimer timer(grid::Stage::setup);
  parts_->stepper->begin_restore(step);
  read(saved_planes());
  const kernel::FlushSubnormals flush;
  parts_->stepper->end_restore();
}

std::vector<SavedPlane> Simulation::saved_planes() const {
  std::vector<SavedPlane> planes = parts_->stepper->saved_planes();
  if (parts_->steadiness) {
    std::ranges::copy(parts_->steadiness->saved_planes(), std::back_inserter(planes));
  }
  return planes;
}

void Simulation::advance(Step steps) {
  const Working working(grid::Stage::compute);
  parts_->stepper->advance(steps);
  const grid::StageTimer waiting(grid::Stage::halo);
  parts_->faults.raise();
}

void Simulation::verify() {
  const Working working(grid::Stage::monitor);
  const Block& block = parts_->block;
  const StateView& state = parts_->stepper->state();
  block.fluid().for_each(block.grid.owned(), [&](const Rect& run) {
    for (int slot = 0; slot < block.system.slot_count(); ++slot) {
      if (state.plane_of_slot[slot] >= 0) {
        parts_->faults.inspect(state.at(slot, run.first()), run, state, step());
      }
    }
    if (block.problem.flow) parts_->faults.inspect_density(run, state, step());
  });
  parts_->faults.raise();
}

std::vector<double> Simulation::measure() {
  const Working working(grid::Stage::monitor);
  return parts_->monitor.measure(*parts_->stepper);
}

double Simulation::relative_change() {
  const Working working(grid::Stage::monitor);
  return parts_->steadiness.value().relative_change(parts_->stepper->state(), time());
}

std::vector<Change> Simulation::changes() {
  const Working working(grid::Stage::monitor);
  return parts_->steadiness.value().changes(parts_->stepper->state(), time());
}

std::vector<Statistics> Simulation::statistics(const std::vector<Expr>& values, double time) {
  const Working working(grid::Stage::monitor);
  return parts_->monitor.statistics(values, parts_->stepper->state(), time);
}

void Simulation::evaluate(Expr value, const Rect& cells, double* result,
                          std::optional<double> in_solid) const {
  const kernel::FlushSubnormals flush;
  const Block& block = parts_->block;
  const auto place = [&](const Rect& run) { return result + cells.cell_number(run.first()); };
  CellFunction(block, {model::in_stored_phi(plan().problem, plan().system, value)})
      .for_each(parts_->stepper->state(), cells, time(),
                [&](const Rect& run, const double* const* values) {
                  std::copy_n(values[0], run.width(), place(run));
                });
  if (in_solid) {
    block.solid().for_each(
        cells, [&](const Rect& run) { std::fill_n(place(run), run.width(), *in_solid); });
  }
}

const Plan& Simulation::plan() const { return parts_->plan; }
const grid::Grid& Simulation::grid() const { return parts_->block.grid; }
Step Simulation::step() const { return parts_->stepper->step(); }
double Simulation::time() const { return parts_->block.time(step()); }
Workings Simulation::workings() {
  return {parts_->block, parts_->stepper->state(), parts_->faults};
}

}  // namespace gpmrt::solver

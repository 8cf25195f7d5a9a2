#include "input/entry.hpp"

namespace gpmrt::input {

void read_steady(Reading& reading) {
  const Entry table = reading["time"];
  Case& result = reading.result;
  result.solves_steady = table["steady"].present() && table["steady"].flag();
  if (!result.solves_steady) return;
  result.steady_tolerance = table["steady_tolerance"].or_default(1e-6).positive();
  static_cast<void>(given_end(reading));  // only checked: it serves if the case is marched
  for (const model::KeyedFormula& formula : result.problem.formulas) {
    if (formula.use == model::KeyedFormula::Use::start ||
        !formula.value.depends_on(formula::on_time)) {
      continue;
    }
    throw result.problem.error(formula.key,
                               "it varies in time, and time.steady = true needs data that do not. "
                               "Give its final value, or march with time.steady = false");
  }
  // The two methods have one steady state, and only this one's state is a single level.
  result.problem.method = model::Method::lattice_boltzmann;
}

}  // namespace gpmrt::input

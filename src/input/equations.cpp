// The [scalar], [scalars.NAME] and [flow] tables.
#include "gpmrt/formula/algebra.hpp"
#include "input/entry.hpp"
#include "model/laws.hpp"
#include "model/physics.hpp"

namespace gpmrt::input {
namespace {

using Choice = model::Rates::Choice;

model::Rates read_rates(const Entry& entry, const model::Lattice& lattice, bool is_flow) {
  model::Rates rates;
  if (entry.is_text()) {
    const std::string table = "or a table of rates";
    rates.choice = entry.choice<Choice>(
        {{"tuned", Choice::tuned}, {"fourth-order", Choice::fourth_order}}, table);
    if (is_flow && rates.choice == Choice::fourth_order) {
      entry.fail(
          "\"fourth-order\" is only for a scalar with constant coefficients. "
          "Use \"tuned\" or give the rates");
    }
    return rates;
  }
  for (const auto& [kind, name] : model::rate_names()) {
    const Entry rate = entry[name];
    if (!lattice.has_rate(kind) && rate.present()) {
      rate.fail(fmt::format("{} has no such moment. Remove the key", lattice.name));
    }
    if (!lattice.has_rate(kind) || (is_flow && kind == model::RateKind::shear)) continue;
    if (is_flow && kind == model::RateKind::bulk && rate.is("shear")) {
      rates.bulk_is_shear = true;
    } else if (is_flow && kind == model::RateKind::third && !rate.present()) {
      rates.values[kind] = 1;  // until it is chosen
    } else {
      rates.values[kind] = rate.or_default(1).between(0, 2);
    }
  }
  return rates;
}

/// Returns whether the transport coefficient is still to be read.
bool read_collision(const Entry& table, const std::string& coefficient,
                    model::Collision& collision) {
  const int q = collision.lattice.size();
  if (table["moment_matrix"].present()) collision.moment_matrix = table["moment_matrix"].matrix(q);
  if (!table["relaxation_matrix"].present()) {
    collision.rates = read_rates(table["rates"], collision.lattice, table.key() == "flow");
    return true;
  }
  collision.relaxation_matrix = table["relaxation_matrix"].matrix(q);
  for (const Entry& replaced : {table["rates"], table[coefficient]}) {
    if (replaced.present()) replaced.warn("it is ignored, as relaxation_matrix takes its place");
    replaced.remove();
  }
  return false;
}

model::Lattice fullest_lattice(int dimensions) {
  return dimensions == 1 ? model::d1q3() : dimensions == 2 ? model::d2q9() : model::d3q19();
}

/// Whether it can carry only the diagonal of a second moment.
bool lacks_cross_moments(const model::Lattice& lattice) {
  return lattice.dimensions > 1 && lattice.size() == 2 * lattice.dimensions + 1;
}

model::Lattice read_lattice(const Entry& table, int dimensions) {
  const Entry entry = table["lattice"].or_default(fullest_lattice(dimensions).name);
  model::Lattice lattice = entry.choice<model::Lattice>({{"D1Q3", model::d1q3()},
                                                         {"D2Q5", model::d2q5()},
                                                         {"D2Q9", model::d2q9()},
                                                         {"D3Q7", model::d3q7()},
                                                         {"D3Q19", model::d3q19()}});
  if (lattice.dimensions != dimensions) {
    entry.fail(fmt::format("{} does not fit a grid of {} dimension(s). Use {}", lattice.name,
                           dimensions,
                           std::array{"D1Q3", "D2Q5 or D2Q9", "D3Q7 or D3Q19"}[dimensions - 1]));
  }
  const Entry w0 = table["w0"];
  if (!w0.present()) return lattice;
  if (dimensions != 1) w0.fail("only D1Q3 has a free rest weight. Remove the key");
  if (table["rates"].is("fourth-order")) {
    w0.fail("the fourth-order conditions set it. Remove the key");
  }
  return model::d1q3(w0.between(0, 1));
}

/// Writes B = u phi as its velocity, if u is constant.
void recognise_velocity(model::ScalarEquation& scalar) {
  if (!scalar.flux) return;
  model::Vector velocity;
  for (const Expr flux : *scalar.flux) {
    const formula::LinearForm form =
        formula::linear_form({&flux, 1}, std::array{scalar.variable()});
    if (form.atoms.size() > 1 || form.constant[0] != 0) return;
    velocity.emplace_back(form.weights[0][0]);
  }
  scalar.velocity = velocity;
  scalar.flux.reset();
}

void read_correction(const Entry& table, const model::Problem& problem,
                     model::ScalarEquation& scalar) {
  using model::Correction;
  const int d = scalar.lattice.dimensions;
  const Entry entry = table["correction"];
  if (entry.is("moment") || scalar.rates.choice == Choice::fourth_order) recognise_velocity(scalar);

  const bool has_auxiliary = table["auxiliary"].present();
  const bool has_velocity = scalar.velocity || (!scalar.flux && !problem.flow);
  const model::Vector velocity = scalar.velocity.value_or(model::Vector(d));
  const bool at_rest = has_velocity && velocity == model::Vector(d);
  const std::string obstacle =
      !has_velocity ? fmt::format("a given {}.velocity", scalar.key)
      : scalar.diffused != model::isotropic(scalar.variable(), d)
          ? fmt::format("{}.diffused = \"{}\"", scalar.key, scalar.name)
      : lacks_cross_moments(scalar.lattice) && !at_rest
          ? fmt::format("{}, as {} has no room for C", fullest_lattice(d).name, scalar.lattice.name)
      : model::uses_flow(problem, model::flattened(scalar.diffusivity))
          ? "a diffusivity that does not use the flow"
          : "";
  const bool constant =
      model::dependence(velocity) == 0 && model::dependence(scalar.diffusivity) == 0;
  scalar.correction =
      entry.or_default(obstacle.empty() && constant && !has_auxiliary ? "moment" : "source")
          .choice<Correction>({{"moment", Correction::moment},
                               {"source", Correction::source},
                               {"none", Correction::none}});
  if (scalar.correction == Correction::moment && !obstacle.empty()) {
    entry.fail(fmt::format("\"moment\" needs {}. Use \"source\"", obstacle));
  }
  if (has_auxiliary && scalar.correction != Correction::source) {
    table["auxiliary"].fail("it needs correction = \"source\"");
  }
}

bool stays_in_place(const Entry& table) {
  for (const char* name : {"velocity", "flux", "relaxation_matrix"}) {
    if (table[name].present()) return false;
  }
  const Entry entry = table["diffusivity"];
  return !entry.is_list() && !entry.is_table() && entry.unchecked_formula(Kind::law).is_zero();
}

/// What a scalar has whether it moves or not.
void read_reaction(const Entry& table, model::ScalarEquation& scalar) {
  scalar.source = table["source"].or_default(0).formula(Kind::law, Use::every_step);
  if (table["reference"].present()) scalar.reference = table["reference"].number();
  scalar.initial = table["initial"].or_default(0).formula(Kind::field, Use::start);
  if (table["exact"].present()) scalar.exact = table["exact"].formula(Kind::field, Use::output);
}

void read_staying_scalar(const Entry& table, int dimensions, model::ScalarEquation& scalar) {
  for (const std::string& name : table.names()) {
    if (std::set<std::string>{"diffusivity", "source", "reference", "initial", "exact"}.contains(
            name)) {
      continue;
    }
    table[name].warn(
        "it is ignored, as a scalar with no diffusivity, velocity or flux stays in place");
    table[name].remove();
  }
  scalar.lattice = model::lone_node(dimensions);
  scalar.diffusivity = scalar.auxiliary = model::isotropic(0, dimensions);
  scalar.diffused = model::isotropic(scalar.variable(), dimensions);
  scalar.correction = model::Correction::none;
  read_reaction(table, scalar);
}

void read_viscosity(const Entry& entry, model::FlowEquation& flow) {
  const Expr law = entry.formula(Kind::law, Use::every_step);
  if (law.is_constant()) {
    flow.viscosity = entry.positive();
  } else {
    flow.viscosity_law = law;
  }
}

void read_resistances(const Entry& table, const model::Problem& problem,
                      model::FlowEquation& flow) {
  if (const Entry entry = table["smagorinsky"]; entry.present()) {
    flow.smagorinsky = entry.number();
    if (flow.smagorinsky < 0) entry.fail("it must not be negative. Usual values are 0.1 to 0.2");
  }
  const std::string reason = "that is found from the acceleration";
  table["acceleration"].refuse_variables(flow.acceleration, {problem.shear_rate()}, reason);
  const Entry drag = table["drag"];
  if (!drag.present()) return;
  flow.drag = drag.formula(Kind::law, Use::every_step);
  drag.refuse_variables({flow.drag}, {problem.shear_rate()}, reason);
  if (flow.drag.is_constant() && flow.drag.value() < 0) drag.fail("it must not be negative");
}

}  // namespace

void read_scalar(Reading& reading, model::ScalarEquation& scalar) {
  const Entry table = reading.table_of(scalar);
  const model::Problem& problem = reading.result.problem;
  const int d = problem.domain.dimensions;
  if (stays_in_place(table)) return read_staying_scalar(table, d, scalar);
  scalar.lattice = read_lattice(table, d);
  scalar.diffusivity = read_collision(table, "diffusivity", scalar) ? table["diffusivity"].tensor()
                                                                    : model::isotropic(0, d);
  if (table["velocity"].present() && table["flux"].present()) {
    table["flux"].fail(fmt::format("give {0}.velocity or {0}.flux, not both", scalar.key));
  }
  if (table["velocity"].present()) {
    scalar.velocity = table["velocity"].vector(Kind::field, Use::every_step);
  }
  if (table["flux"].present()) scalar.flux = table["flux"].vector(Kind::law, Use::every_step);
  scalar.diffused = table["diffused"].or_default(scalar.name).tensor();
  scalar.auxiliary =
      table["auxiliary"].present() ? table["auxiliary"].tensor() : model::isotropic(0, d);
  for (const auto& [name, tensor] :
       {std::pair("diffused", scalar.diffused), std::pair("auxiliary", scalar.auxiliary)}) {
    table[name].refuse_variables(model::flattened(tensor), flow_variables(problem),
                                 "it may use the scalars only");
  }
  read_reaction(table, scalar);
  if (table["chi"].present()) scalar.chi = table["chi"].positive();
  if (table["basis"].present()) {
    scalar.basis = table["basis"].choice<model::Basis>(
        {{"paper", model::Basis::paper}, {"weighted", model::Basis::weighted}});
  }
  if (lacks_cross_moments(scalar.lattice)) {
    const auto refuse = [&](const char* key, const char* why) {
      table[key].fail(
          fmt::format("{} {}. Use {}", scalar.lattice.name, why, fullest_lattice(d).name));
    };
    for (const auto [a, b] : model::tensor_entries(d)) {
      if (a != b && !scalar.diffused[a][b].is_zero()) refuse("diffused", "needs it to be diagonal");
    }
    if (table["auxiliary"].present()) refuse("auxiliary", "has no room for it");
  }
  read_correction(table, problem, scalar);
}

void read_flow(Reading& reading) {
  const Entry table = reading["flow"];
  const int d = reading.result.problem.domain.dimensions;
  if (d == 1) {
    table.fail(
        "a flow needs a two-dimensional or three-dimensional grid. Give grid.cells two or three "
        "entries");
  }
  model::FlowEquation flow;
  flow.lattice = fullest_lattice(d);
  if (read_collision(table, "viscosity", flow)) read_viscosity(table["viscosity"], flow);
  flow.density = table["density"].or_default(1).positive();
  const Tree zero = std::vector<int>(d);
  flow.acceleration = table["acceleration"].or_default(zero).vector(Kind::law, Use::every_step);
  read_resistances(table, reading.result.problem, flow);
  flow.initial_velocity =
      table["initial"]["velocity"].or_default(zero).vector(Kind::field, Use::start);
  if (const Entry pressure = table["initial"]["pressure"]; pressure.present()) {
    flow.initial_pressure = pressure.formula(Kind::field, Use::start);
  }
  if (table["collision"].present()) {
    flow.frame = table["collision"].choice<model::Frame>(
        {{"raw", model::Frame::raw}, {"central", model::Frame::central}});
  }
  if (table["wall_rule"].present()) {
    flow.wall_rule = table["wall_rule"].choice<model::WallRule>(
        {{"bouzidi", model::WallRule::bouzidi}, {"central", model::WallRule::central}});
  }
  if (table["reference_pressure"].present()) {
    flow.reference_pressure = table["reference_pressure"].number();
  }
  if (table["reference_acceleration"].present()) {
    std::ranges::transform(table["reference_acceleration"].entries(d),
                           flow.reference_acceleration.begin(), &Entry::number);
  }
  const Entry exact = table["exact"];
  if (exact["velocity"].present()) {
    flow.exact_velocity = exact["velocity"].vector(Kind::field, Use::output);
  }
  if (exact["pressure"].present()) {
    flow.exact_pressure = exact["pressure"].formula(Kind::field, Use::output);
  }
  reading.result.problem.flow = flow;
}

}  // namespace gpmrt::input

// What to solve, and with which scheme, in the user's units.
#pragma once

#include <array>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "gpmrt/core/axes.hpp"
#include "gpmrt/core/error.hpp"
#include "gpmrt/model/lattice.hpp"

namespace gpmrt::model {

/// Square or cubic cells with a node at each centre. It is one cell thick along an axis it lacks.
struct Domain {
  int dimensions = 2;
  Axes<int, 1> cells{1, 1};
  Axes<double> lower{};
  double dx = 1;
  Axes<bool, 1> periodic{true, true};

  [[nodiscard]] double centre(int axis, int index) const {
    return axis < dimensions ? lower[axis] + (index + 0.5) * dx : 0;
  }
  [[nodiscard]] double length(int axis) const { return cells[axis] * dx; }
  [[nodiscard]] double cell_count() const { return 1.0 * cells[0] * cells[1] * cells[2]; }
  /// For example "(x, y) = (0.5, 0.25)".
  [[nodiscard]] std::string describe(const Position& place) const;
  [[nodiscard]] std::string describe(double x, double y) const { return describe({x, y, 0}); }
};

/// General propagation. Standard streaming is a = b = 1, and Lax-Wendroff is b = a^2.
struct Propagation {
  double a = 1;
  double b = 1;

  [[nodiscard]] double beta() const { return b / (2 * a * a); }
  /// The shares taken from x - e, x and x + e: (a + b)/2, 1 - b and (b - a)/2, summing to
  /// exactly 1.
  [[nodiscard]] std::array<double, 3> shares() const;
};

enum class Method { lattice_boltzmann, finite_difference };
enum class Start { consistent, equilibrium };
enum class Correction { moment, source, none };
/// How a scalar's collision shares the flux among the links: equally, or by their weights.
enum class Basis { paper, weighted };
/// Whether a flow relaxes its moments about rest, or about the local velocity.
enum class Frame { raw, central };
/// `plain` walls cut only the links that end in a solid, and reflect what reaches them. `tight`
/// ones also cut those that cross a solid, keep the fluid's mass, and let it come to rest.
enum class Walls { plain, tight };
/// How a flow's ghost values reach a wall that lies anywhere along a link.
enum class WallRule { bouzidi, central };

/// The relaxation rates that the physics leaves free.
struct Rates {
  enum class Choice { given, tuned, fourth_order };
  Choice choice = Choice::given;
  std::map<RateKind, double> values{};  ///< 1 where absent
  bool bulk_is_shear = false;
  /// For fourth order on D2Q9, the whole collision: from phi, j_x and j_y to the other raw moments.
  std::optional<Matrix> map{};

  [[nodiscard]] double operator[](RateKind kind) const {
    return values.contains(kind) ? values.at(kind) : 1;
  }
};

/// The names of the free rates.
const std::map<RateKind, std::string>& rate_names();

/// The parts of a collision that scalars and flows share.
struct Collision {
  Lattice lattice;
  Rates rates;
  std::optional<Matrix> moment_matrix;
  std::optional<Matrix> relaxation_matrix;  ///< in place of the rates and the transport coefficient
};

/// d/dt phi + div B = div(kappa div D) + R
struct ScalarEquation : Collision {
  std::optional<Vector> velocity;  ///< B = u phi
  std::optional<Vector> flux;      ///< B itself. With neither, the flow carries the scalar.
  Tensor diffusivity;              ///< kappa
  Tensor diffused;                 ///< D
  Tensor auxiliary;                ///< C
  Expr source;                     ///< R
  double chi = 1;
  Correction correction = Correction::source;
  Expr initial;
  std::optional<Expr> exact;
  Basis basis = Basis::paper;
  double reference = 0;  ///< the step carries phi less this
  double origin = 0;     ///< the reference that has been taken out of these laws

  std::string name = "phi";    ///< of its variable and its dataset
  std::string key = "scalar";  ///< of its table, which also names the equation
  int index = 0;               ///< among the problem's scalars

  /// What stands for it in laws.
  [[nodiscard]] Expr variable() const { return formula::state(index); }
  /// Whether it stays in place, and only reacts. Its lattice is then one node with no links.
  [[nodiscard]] bool stays() const { return lattice.size() == 1; }
};

/// Navier-Stokes, weakly compressible.
struct FlowEquation : Collision {
  double viscosity = 0;  ///< if it varies, a typical value beside the walls
  double density = 1;
  Vector acceleration;
  Vector initial_velocity;
  Expr initial_pressure;
  std::optional<Vector> exact_velocity;
  std::optional<Expr> exact_pressure;
  Frame frame = Frame::raw;
  /// The step carries the pressure less a static one, which has this value at the domain's centre
  /// and balances this acceleration.
  double reference_pressure = 0;
  Position reference_acceleration{};
  WallRule wall_rule = WallRule::bouzidi;

  std::optional<Expr> viscosity_law{};
  double smagorinsky = 0;  ///< C in the added viscosity (C dx)^2 shear_rate
  Expr drag{};             ///< the acceleration gains -drag u

  [[nodiscard]] bool viscosity_varies() const { return viscosity_law || smagorinsky != 0; }
};

/// What holds for one equation on a side or an obstacle.
struct Condition {
  /// Where two sides meet, the earlier kind rules the corner.
  enum class Kind { velocity, pressure, slip, value, outflow, flux };
  Kind kind = Kind::velocity;
  Vector data;  ///< the velocity's components, or one entry
};

class Mesh;

struct Surface {
  std::string name;
  std::string key;
  Condition flow{Condition::Kind::velocity, Vector(2)};
  Condition scalar{Condition::Kind::flux, Vector(1)};
  Expr inside;  ///< for an obstacle: negative in the solid
  std::vector<Condition> more_scalars{};
  int side = -1;   ///< for a part of a side
  Expr where = 1;  ///< 1 at the centres of the cell faces that are the part's, and else 0
  std::shared_ptr<const Mesh> mesh{};  ///< an obstacle's surface from a file, in place of `inside`

  [[nodiscard]] const Condition& of(const ScalarEquation& equation) const {
    return equation.index == 0 ? scalar : more_scalars[equation.index - 1];
  }
  [[nodiscard]] Condition& of(const ScalarEquation& equation) {
    return equation.index == 0 ? scalar : more_scalars[equation.index - 1];
  }
};

/// Side 2 * axis is the lower one, and side 2 * axis + 1 the upper.
inline constexpr std::array all_side_names{"left", "right", "bottom", "top", "back", "front"};
/// The sides of a problem with one or two dimensions. `Problem::first_obstacle` serves for any.
inline constexpr std::array side_names{"left", "right", "bottom", "top"};
inline constexpr int side_count = side_names.size();
constexpr const char* side_name(int side) { return all_side_names[side]; }

/// `count` cells along each axis, `stride` apart, from cell `first` of the domain.
struct Window {
  Axes<int> first{};
  Axes<int, 1> count{1, 1};
  Axes<int, 1> stride{1, 1};

  [[nodiscard]] std::size_t size() const { return std::size_t{1} * count[0] * count[1] * count[2]; }
};

/// Reads the values behind a `formula::map`, row by row. It must not communicate.
using MapSource = std::function<std::vector<double>(const Window&)>;

/// A formula as the user gave it, kept so that a message can name its key.
struct KeyedFormula {
  enum class Use { start, every_step, surface, output };
  std::string key;
  Expr value;
  Use use;
};

/// A measurement: the integral of a law over the fluid.
struct Integral {
  std::string name;
  std::string key;
  Expr value;
};

/// In its laws, `formula::state(k)` is variable k: the scalars, and then the flow's velocity,
/// pressure and shear rate.
struct Problem {
  Domain domain;
  double dt = 0;
  Propagation propagation;
  Method method = Method::lattice_boltzmann;
  Start start = Start::consistent;
  std::optional<ScalarEquation> scalar;  ///< the first
  std::optional<FlowEquation> flow;
  /// The sides, periodic or not, and then the obstacles.
  std::vector<Surface> surfaces;
  std::vector<MapSource> maps;

  std::vector<KeyedFormula> formulas;
  std::map<std::string, std::string> origins;  ///< from a key to its file and line
  Walls walls = Walls::plain;
  std::vector<ScalarEquation> more_scalars{};
  std::vector<Surface> side_parts{};  ///< their conditions replace those of their sides
  std::vector<Integral> integrals{};

  [[nodiscard]] int scalar_count() const {
    return scalar ? 1 + static_cast<int>(more_scalars.size()) : 0;
  }
  [[nodiscard]] std::vector<std::reference_wrapper<const ScalarEquation>> scalars() const;
  [[nodiscard]] std::vector<std::reference_wrapper<ScalarEquation>> scalars();
  [[nodiscard]] const ScalarEquation& scalar_at(int index) const;
  [[nodiscard]] ScalarEquation& scalar_at(int index);
  /// The scalar with that key, which must exist.
  [[nodiscard]] const ScalarEquation& scalar_of(const std::string& equation) const;
  /// Of "flow", or of a scalar's key.
  [[nodiscard]] const Collision& collision_of(const std::string& equation) const;
  [[nodiscard]] Collision& collision_of(const std::string& equation);

  [[nodiscard]] Expr velocity(int axis) const { return flow_variable(axis); }
  [[nodiscard]] Expr pressure() const { return flow_variable(3); }
  [[nodiscard]] Expr shear_rate() const { return flow_variable(4); }
  [[nodiscard]] Expr flow_variable(int k) const {
    return formula::state(1 + static_cast<int>(more_scalars.size()) + k);
  }
  [[nodiscard]] int variable_count() const { return shear_rate().index() + 1; }
  /// Empty for a variable that this problem lacks.
  [[nodiscard]] std::string variable_name(int index) const;

  /// A *patch* has one set of conditions: a whole side, a part of one, or an obstacle. Patches are
  /// numbered as `surfaces` and then `side_parts`. These are the ones that bound the fluid.
  [[nodiscard]] std::vector<int> patches() const;
  [[nodiscard]] std::vector<int> patches_of(int side) const;
  [[nodiscard]] const Surface& patch(int k) const;
  [[nodiscard]] Surface& patch(int k);
  [[nodiscard]] std::size_t patch_count() const { return surfaces.size() + side_parts.size(); }
  /// -1 for an obstacle.
  [[nodiscard]] int side_of(int k) const { return k < first_obstacle() ? k : patch(k).side; }

  /// c = a dx / dt
  [[nodiscard]] double particle_speed() const { return propagation.a * domain.dx / dt; }
  /// Its position in `surfaces`, which is the number of sides: six in three dimensions, else four.
  [[nodiscard]] int first_obstacle() const { return domain.dimensions == 3 ? 6 : 4; }
  [[nodiscard]] bool has_obstacles() const { return std::ssize(surfaces) > first_obstacle(); }
  /// The positions in `surfaces` of the obstacles and the sides that are not periodic.
  [[nodiscard]] std::vector<int> real_surfaces() const;
  /// "file:line: key: message"
  [[nodiscard]] Error error(const std::string& key, const std::string& message,
                            Exit code = Exit::bad_input) const;
};

}  // namespace gpmrt::model

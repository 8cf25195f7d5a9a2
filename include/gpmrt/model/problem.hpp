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
};

/// Navier-Stokes, weakly compressible.
struct FlowEquation : Collision {
  double viscosity = 0;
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
  Expr inside;                         ///< for an obstacle: negative in the solid
  std::shared_ptr<const Mesh> mesh{};  ///< an obstacle's surface from a file, in place of `inside`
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

struct Problem {
  Domain domain;
  double dt = 0;
  Propagation propagation;
  Method method = Method::lattice_boltzmann;
  Start start = Start::consistent;
  std::optional<ScalarEquation> scalar;
  std::optional<FlowEquation> flow;
  /// The sides, periodic or not, and then the obstacles.
  std::vector<Surface> surfaces;
  std::vector<MapSource> maps;

  std::vector<KeyedFormula> formulas;
  std::map<std::string, std::string> origins;  ///< from a key to its file and line
  Walls walls = Walls::plain;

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

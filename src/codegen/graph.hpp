// What a generated kernel does for one vector of cells, as a graph of operations.
//
// A kernel is called for one row after another, and goes along each row from the left. It is a
// causal filter: a value may be used at a later cell or in a later call, but never the reverse.
#pragma once

#include <array>
#include <map>
#include <string>
#include <vector>

#include "gpmrt/kernel/operation.hpp"

namespace gpmrt::codegen {

using kernel::Operation;

/// A node's position in its graph, which is after those of its operands.
using Value = int;
/// Cells along x, rows along y and layers along z.
using Offset = std::array<int, 3>;

/// A row in memory, as seen from one of the pointers that a kernel is called with.
struct Place {
  enum class Table { fields, inputs, waiting, scratch };

  Table table = Table::fields;
  int pointer = 0;
  int plane = 0;
  Offset offset{};

  auto operator<=>(const Place&) const = default;
};

struct Node {
  enum class Kind {
    constant,
    uniform,  ///< one number for the whole row
    load,
    operation,
    multiply_add,
    earlier,   ///< the operand as it was `place.offset` cells, rows and layers ago
    previous,  ///< the operand a whole vector ago, kept in a register
    joined,    ///< the last `place.offset[0]` lanes of one operand, and then the first of the other
  };

  Kind kind = Kind::constant;
  Operation operation = Operation::copy;
  std::vector<Value> operands{};
  double number = 0;
  Place place{};

  [[nodiscard]] bool is_sign() const { return operation == Operation::negate; }
  /// It takes an instruction, which a sign does not.
  [[nodiscard]] bool is_computed() const {
    return kind == Kind::multiply_add || kind == Kind::joined ||
           (kind == Kind::operation && !is_sign());
  }
  /// It comes from an earlier call.
  [[nodiscard]] bool has_waited() const {
    return kind == Kind::earlier && (place.offset[1] > 0 || place.offset[2] > 0);
  }
  /// It reads a field, which has room around its rows, and so can be read at any nearby x.
  [[nodiscard]] bool reads_field() const {
    return kind == Kind::load && place.table == Place::Table::fields;
  }
};

struct Store {
  Place place;
  Value value;
};

/// Equal nodes are made once.
class Graph {
 public:
  Value constant(double number);
  Value uniform(const Place& place);
  Value load(const Place& place);
  Value apply(Operation operation, std::vector<Value> operands);
  Value multiply_add(Value a, Value b, Value c);
  Value earlier(Value value, const Offset& delay);
  Value add(const Node& node);

  [[nodiscard]] const Node& operator[](Value value) const { return nodes_[value]; }
  [[nodiscard]] int size() const { return static_cast<int>(nodes_.size()); }
  [[nodiscard]] Value without_sign(Value value) const {
    return nodes_[value].is_sign() ? nodes_[value].operands[0] : value;
  }
  /// Whether it is a division of fields, or of their sums with constants. That takes long and all
  /// else waits for it, so a kernel starts it a vector ahead.
  [[nodiscard]] bool starts_early(Value value) const;
  /// About how long its result takes, once its operands are there.
  [[nodiscard]] int cycles(Value value) const;
  /// About how many cycles after its loads a value is ready.
  [[nodiscard]] int latency(Value value) const { return latencies_[value]; }
  /// Marks the nodes that the stores and the alarm need.
  [[nodiscard]] std::vector<bool> live() const;

  std::vector<Store> stores;
  /// The kernel reports whether this value was finite in all cells. -1 for none.
  Value alarm = -1;
  /// Its nodes were made in the order in which to compute them, and none waits within a row.
  bool is_in_order = false;

 private:
  struct Order {
    bool operator()(const Node& a, const Node& b) const;
  };

  std::vector<Node> nodes_;
  std::vector<int> latencies_;
  std::map<Node, Value, Order> known_;
};

/// For each cell. A multiply-add is one instruction and two operations, and a sign is free.
struct Count {
  int operations = 0;
  int instructions = 0;
  int loads = 0;
  int stores = 0;
  int moves = 0;    ///< that keep values for later cells, and fetch them there
  int waiting = 0;  ///< the values that earlier rows leave, or earlier layers if any do
};

Count count(const Graph& graph);
/// Those that it loads or stores.
std::vector<Place> places_in(const Graph& graph);

}  // namespace gpmrt::codegen

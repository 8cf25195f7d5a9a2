#include "codegen/llvm_text.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <bit>
#include <map>
#include <numeric>
#include <span>
#include <stdexcept>
#include <utility>

#include "codegen/schedule.hpp"
#include "gpmrt/kernel/kernels.hpp"

namespace gpmrt::codegen {
namespace {

using Name = std::string;

/// The cells that each stage goes along before the next one does.
constexpr int piece = 88;
/// The room before the piece, in each plane of scratch.
constexpr int scratch_margin = 2 * kernel::lanes;
constexpr int scratch_pitch = (piece + scratch_margin) | kernel::lanes;

bool straddles(const Node& node) { return node.reads_field() && node.place.offset[0] > 0; }

/// Pointers are written with their types, which old versions of LLVM need and new ones accept.
class ModuleWriter {
 public:
  ModuleWriter(const Waiting& plan, const Layout& layout, const Target& target)
      : plan_(plan),
        layout_(layout),
        target_(target),
        width_(target.width),
        vector_(fmt::format("<{} x double>", width_)),
        mask_(fmt::format("<{} x i1>", width_)) {}

  ModuleText write() {
    const std::vector<Prefetch>& prefetches = layout_.prefetches;
    const auto size = [](const Graph& stage) { return stage.size(); };
    std::size_t total = 0;
    for (const Graph& stage : plan_.stages) total += size(stage);
    std::string stages;
    std::size_t done = 0;
    for (const Graph& stage : plan_.stages) {
      // Each stage takes its share of the prefetches, so that the memory never rests.
      const auto share = [&] {
        return prefetches.begin() + (prefetches.size() * done + total / 2) / total;
      };
      const auto first = share();
      done += size(stage);
      stages += write_stage(stage, {first, share()});
    }
    const std::string text = fmt::format(
        R"(define i32 @kernel(double** %fields, double** %inputs, double** %waiting, double* %constants, double* %room, i64 %n) #0 {{
entry:
  %scratch = getelementptr double, double* %room, i64 {margin}
  br label %piece
piece:
  %begin = phi i64 [{first}, %entry], [%end, %again]
  %heard = phi {v} [zeroinitializer, %entry], [{alarm}, %again]
{windows}  %full = add nsw i64 %begin, {piece}
  %is_full = icmp slt i64 %full, %n
  %end = select i1 %is_full, i64 %full, i64 %n
  %length = sub i64 %end, %begin
  br label %stage0
{stages}stage{count}:
  br i1 %is_full, label %again, label %done
again:
{carries}  br label %piece
done:
  %zeros = fsub {v} {alarm}, {alarm}
  %failed = fcmp uno {v} %zeros, %zeros
  %bits = bitcast {mask} %failed to i{w}
  %is_finite = icmp eq i{w} %bits, 0
  %answer = zext i1 %is_finite to i32
  ret i32 %answer
}}
declare {v} @llvm.fma.v{w}f64({v}, {v}, {v})
declare {v} @llvm.fabs.v{w}f64({v})
declare {v} @llvm.sqrt.v{w}f64({v})
declare void @llvm.prefetch.p0i8(i8*, i32, i32, i32)
attributes #0 = {{ nounwind "min-legal-vector-width"="{bits}" "prefer-vector-width"="{bits}" }}
)",
        fmt::arg("first", -warm_up()), fmt::arg("v", vector_),
        fmt::arg("piece", plan_.scratch_planes > 0 || stage_ > 1 ? piece : 1 << 30),
        fmt::arg("windows", piece_phis_), fmt::arg("margin", scratch_margin),
        fmt::arg("stages", stages), fmt::arg("count", stage_), fmt::arg("carries", write_carries()),
        fmt::arg("alarm", alarm_), fmt::arg("w", width_), fmt::arg("mask", mask_),
        fmt::arg("bits", 64 * width_));
    return {text, constants_, static_cast<std::size_t>(plan_.scratch_planes) * scratch_pitch};
  }

 private:
  template <class... Args>
  Name assign(std::string& block, fmt::format_string<Args...> format, Args&&... args) {
    Name name = fmt::format("%v{}", next_name_++);
    block += fmt::format("  {} = {}\n", name, fmt::format(format, std::forward<Args>(args)...));
    return name;
  }

  /// The cells left of cell 0 that a row begins with.
  [[nodiscard]] int warm_up() const { return (plan_.look_back + width_ - 1) / width_ * width_; }
  /// The x at which the piece leaves those behind.
  Name cell_zero() {
    const Name is_first = assign(entry_, "icmp slt i64 %begin, 0");
    return assign(entry_, "select i1 {}, i64 {}, i64 0", is_first, warm_up());
  }

  std::string write_stage(const Graph& graph, std::span<const Prefetch> prefetches) {
    entry_ = phis_ = body_ = result_x_ = next_piece_ = "";
    windows_.clear();
    rows_.clear();
    names_.assign(graph.size(), "");
    x_ = fmt::format("%x{}", stage_);
    first_x_ = "0";
    if (stage_ >= plan_.warming_stages) first_x_ = cell_zero();
    write_prefetches(prefetches);
    const std::vector<Instruction> order = schedule(graph);
    int free_registers = target_.registers - registers_for(graph, order);
    loads_lines_ =
        plan_.shifts && plan_.look_back > 0 && !layout_.prefetches.empty() && free_registers > 0;
    for (Value value = 0; loads_lines_ && value < graph.size(); ++value) {
      if (straddles(graph[value])) --free_registers;
    }
    hold_constants(graph, free_registers);
    for (const auto [value, store] : order) {
      if (store >= 0) {
        write_store(graph.stores[store].place, name_of(graph, graph.stores[store].value));
      } else if (graph[value].kind != Node::Kind::constant) {
        names_[value] = write_node(graph, value);
      }
    }
    if (graph.alarm >= 0) {
      alarm_ = binary("fadd", "%so_far", name_of(graph, graph.alarm));
      phis_ += fmt::format("  %so_far = phi {0} [%heard, %stage{1}], [{2}, %loop{1}]\n", vector_,
                           stage_, alarm_);
    }
    ++stage_;
    return fmt::format(R"(stage{0}:
{2}  br label %loop{0}
loop{0}:
  %x{0} = phi i64 [{4}, %stage{0}], [%next{0}, %loop{0}]
{3}{5}  %next{0} = add nsw i64 %x{0}, {6}
  %goes_on{0} = icmp slt i64 %next{0}, %length
  br i1 %goes_on{0}, label %loop{0}, label %stage{1}
)",
                       stage_ - 1, stage_, entry_, phis_, first_x_, body_, width_);
  }

  /// The last cells of a piece go before the next, in the planes that are read to the left.
  std::string write_carries() {
    body_ = "";
    for (const auto& [plane, leftmost] : carried_) {
      for (int x = -width_; x + width_ > leftmost; x -= width_) {
        const Place place{Place::Table::scratch, 0, plane, {x}};
        const Name cells = load(address(place, std::to_string(piece)));
        store(cells, address(place, "0"));
      }
    }
    return body_;
  }

  Name pointer(Place::Table table, int index) {
    constexpr std::array tables{"%fields", "%inputs", "%waiting"};
    const Name entry = assign(entry_, "getelementptr double*, double** {}, i64 {}",
                              tables[static_cast<int>(table)], index);
    return assign(entry_, "load double*, double** {}", entry);
  }

  /// At the piece's first cell, from which a stage counts its x.
  Name row(Place::Table table, int index) {
    if (table == Place::Table::scratch) return "%scratch";
    Name& name = rows_[{table, index}];
    if (name.empty()) {
      name = assign(entry_, "getelementptr double, double* {}, i64 %begin", pointer(table, index));
    }
    return name;
  }

  Name address(const Name& row, const Name& x, std::ptrdiff_t offset, const std::string& type) {
    const Name cell = assign(body_, "getelementptr double, double* {}, i64 {}", row, x);
    const Name moved = assign(body_, "getelementptr double, double* {}, i64 {}", cell, offset);
    return assign(body_, "bitcast double* {} to {}*", moved, type);
  }
  Name address(const Place& place, const Name& x) {
    std::array<std::ptrdiff_t, 3> strides{scratch_pitch};
    if (place.table == Place::Table::waiting) {
      strides = {plan_.rings[plan_.taps[place.pointer].ring].plane_stride(layout_.waiting)};
    }
    if (place.table == Place::Table::fields) strides = layout_.fields[place.pointer].strides;
    const auto [dx, dy, dz] = place.offset;
    return address(row(place.table, place.pointer), x,
                   place.plane * strides[0] + dx + dy * strides[1] + dz * strides[2], vector_);
  }

  Name load(const Name& from) {
    return assign(body_, "load {0}, {0}* {1}, align 8", vector_, from);
  }
  void store(const Name& value, const Name& to) {
    body_ += fmt::format("  store {0} {1}, {0}* {2}, align 8\n", vector_, value, to);
  }

  Name broadcast(std::string& block, const Name& source) {
    const Name number = assign(block, "load double, double* {}", source);
    const Name lane = assign(block, "insertelement {} undef, double {}, i32 0", vector_, number);
    return assign(block, "shufflevector {0} {1}, {0} undef, <{2} x i32> zeroinitializer", vector_,
                  lane, width_);
  }

  Name constant(std::string& block, double number) {
    const auto [entry, is_new] =
        constant_places_.try_emplace(std::bit_cast<std::uint64_t>(number), constants_.size());
    // AVX-512 spreads a number over the lanes for free, which saves room in the cache.
    const bool spreads = width_ == 8;
    if (is_new) constants_.insert(constants_.end(), spreads ? 1 : width_, number);
    const Name first =
        assign(block, "getelementptr double, double* %constants, i64 {}", entry->second);
    if (spreads) return broadcast(block, first);
    const Name all = assign(block, "bitcast double* {} to {}*", first, vector_);
    return assign(block, "load {0}, {0}* {1}, align {2}", vector_, all, 8 * width_);
  }

  /// Those that are used most stay in registers. The others are read where they are used.
  void hold_constants(const Graph& graph, int free_registers) {
    std::vector<int> uses(graph.size());
    std::vector<Value> constants;
    for (Value value = 0; value < graph.size(); ++value) {
      if (graph[value].kind == Node::Kind::constant) constants.push_back(value);
      for (const Value operand : graph[value].operands) ++uses[operand];
    }
    std::ranges::stable_sort(constants, std::greater(), [&](Value value) { return uses[value]; });
    constants.resize(std::min<std::size_t>(constants.size(), std::max(free_registers, 0)));
    for (const Value value : constants) names_[value] = constant(entry_, graph[value].number);
  }

  Name name_of(const Graph& graph, Value value) {
    return names_[value].empty() ? constant(body_, graph[value].number) : names_[value];
  }

  [[nodiscard]] Name literal(const std::string& number) const {
    return fmt::format("<{}>", fmt::join(std::vector(width_, "double " + number), ", "));
  }

  /// A value of the loop's previous turn, or `first` in its first one.
  Name previous(const std::string& type, const Name& first, const Name& value) {
    return assign(phis_, "phi {0} [{1}, %stage{2}], [{3}, %loop{2}]", type, first, stage_, value);
  }

  Name write_shift(const Name& value, int cells) {
    Name& before = windows_[value];
    if (before.empty()) {
      const Name of_last_piece =
          assign(piece_phis_, "phi {} [zeroinitializer, %entry], [{}, %again]", vector_, value);
      before = previous(vector_, of_last_piece, value);
    }
    return join(before, value, cells);
  }

  /// The last lanes of one vector and the first of the next. As halves of doubles, all versions of
  /// LLVM find the one instruction that does it.
  Name join(const Name& before, const Name& value, int cells) {
    const std::string halves = fmt::format("<{} x i32>", 2 * width_);
    const Name left = assign(body_, "bitcast {} {} to {}", vector_, before, halves);
    const Name right = assign(body_, "bitcast {} {} to {}", vector_, value, halves);
    std::vector<int> lanes(std::size_t{2} * width_);
    std::iota(lanes.begin(), lanes.end(), 2 * (width_ - cells));
    const Name moved = assign(body_, "shufflevector {0} {1}, {0} {2}, {0} <i32 {3}>", halves, left,
                              right, fmt::join(lanes, ", i32 "));
    return assign(body_, "bitcast {} {} to {}", halves, moved, vector_);
  }

  /// A load across two cache lines is slow while they are on their way from memory.
  Name load_by_lines(Place place) {
    const int cells = width_ - std::exchange(place.offset[0], 0);
    const Name first = on_entry([&] { return load(address(place, first_x_)); });
    place.offset[0] = width_;
    const Name next = load(address(place, x_));
    return join(previous(vector_, first, next), next, cells);
  }

  /// Has `write()` put its instructions before the loop.
  template <class Write>
  Name on_entry(const Write& write) {
    std::string loop = std::exchange(body_, "");
    Name result = write();
    entry_ += std::exchange(body_, std::move(loop));
    return result;
  }

  /// A value and all that it needs, at another x.
  Name write_anew(const Graph& graph, Value value, const Name& x) {
    const Node& node = graph[value];
    if (node.kind == Node::Kind::constant) return name_of(graph, value);
    if (node.kind == Node::Kind::load) return load(address(node.place, x));
    const Name a = write_anew(graph, node.operands[0], x);
    return write_operation(node.operation, a, write_anew(graph, node.operands[1], x), "");
  }

  Name write_early(const Graph& graph, Value value) {
    Name x = assign(body_, "add i64 {}, {}", x_, width_);
    if (width_ ==
        kernel::lanes) {  // Beyond the end, it would wait for a line that nobody asked for.
      x = assign(body_, "select i1 {}, i64 {}, i64 {}",
                 assign(body_, "icmp slt i64 {}, %length", x), x, x_);
    }
    const Name next = write_anew(graph, value, x);
    const Name first = on_entry([&] { return write_anew(graph, value, first_x_); });
    return previous(vector_, first, next);
  }

  Name write_node(const Graph& graph, Value value) {
    const Node& node = graph[value];
    if (node.kind == Node::Kind::uniform) {
      return broadcast(entry_, pointer(node.place.table, node.place.pointer));
    }
    if (node.kind == Node::Kind::load) {
      if (node.place.table == Place::Table::scratch && node.place.offset[0] < 0) {
        int& leftmost = carried_[node.place.plane];
        leftmost = std::min(leftmost, node.place.offset[0]);
      }
      return loads_lines_ && straddles(node) ? load_by_lines(node.place)
                                             : load(address(node.place, x_));
    }
    if (graph.starts_early(value)) return write_early(graph, value);
    std::array<Name, 3> in;
    for (std::size_t k = 0; k < node.operands.size(); ++k) in[k] = name_of(graph, node.operands[k]);
    if (node.kind == Node::Kind::shifted) return write_shift(in[0], node.place.offset[0]);
    if (node.kind == Node::Kind::operation) {
      return write_operation(node.operation, in[0], in[1], in[2]);
    }
    if (!target_.fuses) return binary("fadd", binary("fmul", in[0], in[1]), in[2]);
    return assign(body_, "call {0} @llvm.fma.v{1}f64({0} {2}, {0} {3}, {0} {4})", vector_, width_,
                  in[0], in[1], in[2]);
  }

  Name binary(const std::string& instruction, const Name& a, const Name& b) {
    return assign(body_, "{} {} {}, {}", instruction, vector_, a, b);
  }
  Name choose(const Name& condition, const Name& then, const Name& otherwise) {
    return assign(body_, "select {0} {1}, {2} {3}, {2} {4}", mask_, condition, vector_, then,
                  otherwise);
  }

  /// As `kernel::apply` defines them.
  Name write_operation(Operation operation, const Name& a, const Name& b, const Name& c) {
    const Name zero = "zeroinitializer";
    const Name nan = literal("0x7FF8000000000000");
    const auto call = [&](const char* function) {
      return assign(body_, "call {0} @llvm.{1}.v{2}f64({0} {3})", vector_, function, width_, a);
    };
    const auto ordered = [&](const Name& first, const Name& second, const Name& result) {
      return choose(binary("fcmp uno", first, second), nan, result);
    };
    using enum Operation;
    switch (operation) {
      case negate: return assign(body_, "fneg {} {}", vector_, a);
      case abs: return call("fabs");
      case sqrt: return call("sqrt");
      case add: return binary("fadd", a, b);
      case subtract: return binary("fsub", a, b);
      case multiply: return binary("fmul", a, b);
      case divide: return binary("fdiv", a, b);
      case min: return ordered(a, b, choose(binary("fcmp olt", b, a), b, a));
      case max: return ordered(a, b, choose(binary("fcmp olt", a, b), b, a));
      case less: return ordered(a, b, choose(binary("fcmp olt", a, b), literal("1.0"), zero));
      case less_equal: return ordered(a, b, choose(binary("fcmp ole", a, b), literal("1.0"), zero));
      case require: return choose(binary("fcmp ogt", b, zero), a, nan);
      case select: return ordered(a, a, choose(binary("fcmp oeq", a, zero), c, b));
      default: throw std::logic_error("a function of the maths library was not lifted");
    }
  }

  /// In the one turn that warms up the shifts, results go to cell 0, which is then written again.
  void write_store(const Place& place, const Name& value) {
    const bool is_result = stage_ < plan_.warming_stages && place.table == Place::Table::fields;
    if (is_result && result_x_.empty()) {
      result_x_ = previous("i64", cell_zero(), fmt::format("%next{}", stage_));
    }
    store(value, address(place, is_result ? result_x_ : x_));
  }

  /// Where x will be a piece from now, in the row of pointer `current` or in the one that follows.
  Name next_piece(int current, int following) {
    if (!next_piece_.empty()) return next_piece_;
    const Name back = assign(entry_, "sub i64 {}, %n", piece - kernel::lanes);
    const auto moved = [&](int index, const Name& cells) {
      return assign(entry_, "getelementptr double, double* {}, i64 {}",
                    row(Place::Table::fields, index), cells);
    };
    const Name ends =
        assign(body_, "icmp sge i64 {}, {}", x_,
               assign(entry_, "sub i64 %n, {}", assign(entry_, "add i64 %begin, {}", piece)));
    return next_piece_ = assign(body_, "select i1 {}, double* {}, double* {}", ends,
                                moved(following, back), moved(current, std::to_string(piece)));
  }

  /// A cache line holds several vectors, so one instruction serves two rows by turns.
  void write_prefetches(std::span<const Prefetch> rows) {
    for (std::size_t k = 0; k < rows.size(); ++k) {
      const auto [index, offset, after] = rows[k];
      Name x = x_;
      if (width_ < kernel::lanes && k + 1 < rows.size() && rows[k + 1].pointer == index &&
          rows[k + 1].after == after) {
        const Name turn = assign(body_, "and i64 {}, {}", x_, width_);
        const Name jump =
            assign(body_, "mul i64 {}, {}", turn, (rows[++k].offset - offset) / width_);
        x = assign(body_, "add i64 {}, {}", x_, jump);
      }
      const Name first = after ? next_piece(*after, index) : row(Place::Table::fields, index);
      const Name line = address(first, x, offset, "i8");
      body_ += fmt::format("  call void @llvm.prefetch.p0i8(i8* {}, i32 0, i32 {}, i32 1)\n", line,
                           after ? 3 : 2);
    }
  }

  const Waiting& plan_;
  const Layout& layout_;
  const Target& target_;
  int width_;
  std::string vector_;
  std::string mask_;
  int next_name_ = 0;
  std::vector<double> constants_;
  std::map<std::uint64_t, std::size_t> constant_places_;  ///< by their bits
  std::map<int, int> carried_;  ///< the least offset at which each plane of scratch is read
  std::string piece_phis_;
  Name alarm_ = "%heard";

  // Of the stage in hand.
  int stage_ = 0;
  bool loads_lines_ = false;
  Name x_;
  Name first_x_;
  Name result_x_;
  Name next_piece_;
  std::vector<Name> names_;
  std::map<std::pair<Place::Table, int>, Name> rows_;
  std::map<Name, Name> windows_;  ///< the vector before each one that is shifted
  std::string entry_;
  std::string phis_;
  std::string body_;
};

}  // namespace

ModuleText llvm_text(const Waiting& plan, const Layout& layout, const Target& target) {
  return ModuleWriter(plan, layout, target).write();
}

}  // namespace gpmrt::codegen

#include "codegen/llvm_text.hpp"

#include <algorithm>
#include <bit>
#include <map>
#include <span>
#include <utility>

#include "codegen/llvm_block.hpp"
#include "gpmrt/kernel/kernels.hpp"

namespace gpmrt::codegen {
namespace {

/// How many cells ahead a prefetch into the nearest cache asks.
constexpr int near_ahead = 88;
/// The room before the piece, in each plane of scratch.
constexpr int scratch_margin = 2 * kernel::lanes;
constexpr int scratch_pitch = (piece + scratch_margin) | kernel::lanes;

/// What the stages of a kernel have in common.
struct Module {
  const Waiting& plan;
  const Layout& layout;
  const Target& target;
  LlvmBlock between_pieces{"carried", target};  ///< the values that one piece leaves to the next
  std::vector<double> constants{};
  std::map<std::uint64_t, std::size_t> constant_places{};  ///< by their bits
  std::map<int, int> leftmost{};  ///< the offset at which each plane of scratch is read, if below 0
  Name alarm = "zeroinitializer";

  /// The cells left of cell 0 that a row begins with.
  [[nodiscard]] int warm_up() const {
    return (plan.look_back + target.width - 1) / target.width * target.width;
  }

  [[nodiscard]] bool has_pieces() const { return plan.stages.size() > 1; }

  /// The piece's first cell.
  [[nodiscard]] Name begin() const { return has_pieces() ? "%begin" : std::to_string(-warm_up()); }

  /// A vector as the last piece left it. It is 0 in the first.
  Name of_last_piece(const Name& value) {
    if (!has_pieces()) return "zeroinitializer";
    return between_pieces.assign("phi {} [zeroinitializer, %entry], [{}, %again]",
                                 between_pieces.vector(), value);
  }

  Name constant(LlvmBlock& block, double number) {
    const auto [entry, is_new] =
        constant_places.try_emplace(std::bit_cast<std::uint64_t>(number), constants.size());
    // AVX-512 spreads a number over the lanes for free, which saves room in the cache.
    const bool spreads = target.width == 8;
    if (is_new) constants.insert(constants.end(), spreads ? 1 : target.width, number);
    const Name first = block.moved("%constants", entry->second);
    return spreads ? block.broadcast(first) : block.load(first, 8 * target.width);
  }
};

/// One stage's loop along a piece. Its x counts from the piece's first cell.
class LoopWriter {
 public:
  LoopWriter(Module& module, int stage)
      : module_(module),
        graph_(module.plan.stages[stage]),
        stage_(stage),
        width_(module.target.width),
        warms_up_(stage < module.plan.warming_stages),
        entry_(fmt::format("before{}", stage), module.target),
        phis_(fmt::format("previous{}", stage), module.target),
        body_(fmt::format("turn{}", stage), module.target),
        next_x_(fmt::format("%next{}", stage)),
        first_x_(warms_up_ ? "0" : x_of_cell_zero()),
        x_(previous("i64", first_x_, next_x_)),
        names_(graph_.size()) {}

  std::string write(std::span<const Prefetch> prefetches) {
    write_prefetches(prefetches);
    const Schedule& schedule = module_.plan.schedules[stage_];
    // LLVM reorders a little, and would spill if it had no register to spare.
    give_out(module_.target.registers - schedule.registers - 1);
    for (const auto [value, store] : schedule.order) {
      if (store >= 0) {
        write_store(graph_.stores[store]);
      } else if (graph_[value].kind != Node::Kind::constant) {
        names_[value] = write_node(value);
      }
      if (store < 0 && value == graph_.alarm) write_alarm();
    }
    for (const auto& [name, value] : carried_) body_.bind(name, name_of(value, body_));
    return fmt::format(R"(stage{0}:
{2}  br label %loop{0}
loop{0}:
{3}{4}  %next{0} = add nsw i64 {5}, {6}
  %goes_on{0} = icmp slt i64 %next{0}, %length
  br i1 %goes_on{0}, label %loop{0}, label %stage{1}
)",
                       stage_, stage_ + 1, entry_.text(), phis_.text(), body_.text(), x_, width_);
  }

 private:
  /// Or 0, after the first piece.
  Name x_of_cell_zero() {
    if (!module_.has_pieces()) return std::to_string(module_.warm_up());
    const Name is_first = entry_.assign("icmp slt i64 %begin, 0");
    return entry_.assign("select i1 {}, i64 {}, i64 0", is_first, module_.warm_up());
  }

  /// A value of the loop's previous turn, or `first` in its first one.
  Name previous(const std::string& type, const Name& first, const Name& value) {
    return phis_.assign("phi {0} [{1}, %stage{2}], [{3}, %loop{2}]", type, first, stage_, value);
  }

  Name pointer(Place::Table table, int index) {
    constexpr std::array tables{"%fields", "%inputs", "%waiting"};
    const Name entry = entry_.assign("getelementptr double*, double** {}, i64 {}",
                                     tables[static_cast<int>(table)], index);
    return entry_.assign("load double*, double** {}", entry);
  }

  /// At the piece's first cell.
  Name row(Place::Table table, int index) {
    if (table == Place::Table::scratch) return "%scratch";
    Name& name = rows_[{table, index}];
    if (name.empty()) name = entry_.moved(pointer(table, index), module_.begin());
    return name;
  }

  Name address(const Place& place, const Name& x, LlvmBlock& block) {
    const Waiting& plan = module_.plan;
    std::array<std::ptrdiff_t, 3> strides{scratch_pitch};
    if (place.table == Place::Table::waiting) {
      strides = {plan.rings[plan.taps[place.pointer].ring].plane_stride(module_.layout.waiting)};
    }
    if (place.table == Place::Table::fields) strides = module_.layout.fields[place.pointer].strides;
    const auto [dx, dy, dz] = place.offset;
    const Name cell = block.moved(row(place.table, place.pointer), x);
    return block.moved(cell, place.plane * strides[0] + dx + dy * strides[1] + dz * strides[2]);
  }

  /// Spare registers go to the constants that are used most. The others are read where they are
  /// used.
  void give_out(int registers) {
    std::vector<int> uses(graph_.size());
    std::vector<Value> constants;
    for (Value value = 0; value < graph_.size(); ++value) {
      if (graph_[value].kind == Node::Kind::constant) constants.push_back(value);
      for (const Value operand : graph_[value].operands) ++uses[operand];
    }
    std::ranges::stable_sort(constants, std::greater(), [&](Value value) { return uses[value]; });
    constants.resize(std::min<std::size_t>(constants.size(), std::max(registers, 0)));
    for (const Value value : constants) names_[value] = name_of(value, entry_);
  }

  Name name_of(Value value, LlvmBlock& block) {
    return names_[value].empty() ? module_.constant(block, graph_[value].number) : names_[value];
  }

  Name write_node(Value value) {
    const Node& node = graph_[value];
    if (node.kind == Node::Kind::uniform) {
      return entry_.broadcast(pointer(node.place.table, node.place.pointer));
    }
    if (node.kind == Node::Kind::load) return write_load(node.place);
    if (node.kind == Node::Kind::previous) return write_previous(node.operands[0]);
    if (graph_.starts_early(value)) return write_early(value);
    std::array<Name, 3> in;
    for (std::size_t k = 0; k < node.operands.size(); ++k) in[k] = name_of(node.operands[k], body_);
    if (node.kind == Node::Kind::joined) return body_.join(in[0], in[1], node.place.offset[0]);
    return node.kind == Node::Kind::operation ? body_.apply(node.operation, in)
                                              : body_.multiply_add(in);
  }

  Name write_load(const Place& place) {
    if (place.table == Place::Table::scratch && place.offset[0] < 0) {
      int& leftmost = module_.leftmost[place.plane];
      leftmost = std::min(leftmost, place.offset[0]);
    }
    return body_.load(address(place, x_, body_));
  }

  /// The value may come later in the turn, so it gets a name of its own for now.
  Name write_previous(Value value) {
    const Name name = fmt::format("%carried{}.{}", stage_, value);
    carried_.emplace_back(name, value);
    return previous(body_.vector(), module_.of_last_piece(name), name);
  }

  /// A value and all that it needs, at another x.
  Name write_anew(Value value, const Name& x, LlvmBlock& block) {
    const Node& node = graph_[value];
    if (node.kind == Node::Kind::constant) return name_of(value, block);
    if (node.kind == Node::Kind::load) return block.load(address(node.place, x, block));
    return block.apply(node.operation, {write_anew(node.operands[0], x, block),
                                        write_anew(node.operands[1], x, block)});
  }

  Name write_early(Value value) {
    Name x = body_.assign("add i64 {}, {}", x_, width_);
    // Beyond the row's end, it would wait for a line that nothing has asked for.
    if (width_ == kernel::lanes && !module_.layout.prefetches.empty()) {
      const Name is_inside = body_.assign("icmp slt i64 {}, %length", x);
      x = body_.assign("select i1 {}, i64 {}, i64 {}", is_inside, x, x_);
    }
    const Name first = write_anew(value, first_x_, entry_);
    return previous(body_.vector(), first, write_anew(value, x, body_));
  }

  /// While the shifts warm up, results go to cell 0, which is then written again.
  void write_store(const Store& store) {
    const bool is_held_back = warms_up_ && store.place.table == Place::Table::fields;
    if (is_held_back && result_x_.empty()) {
      const Name zero = x_of_cell_zero();
      const Name is_before = body_.assign("icmp slt i64 {}, {}", x_, zero);
      result_x_ = body_.assign("select i1 {}, i64 {}, i64 {}", is_before, zero, x_);
    }
    const Name value = name_of(store.value, body_);
    body_.store(value, address(store.place, is_held_back ? result_x_ : x_, body_));
  }

  /// Adds it to that of the earlier cells. The product of two terms is no more finite than their
  /// sum, and comes free with a multiply-add.
  void write_alarm() {
    module_.alarm = "%alarm";
    const Name so_far = previous(body_.vector(), module_.of_last_piece("%alarm"), "%alarm");
    const Node& node = graph_[graph_.alarm];
    const Name total = node.operation == Operation::add
                           ? body_.multiply_add({name_of(node.operands[0], body_),
                                                 name_of(node.operands[1], body_), so_far})
                           : body_.apply(Operation::add, {name_of(graph_.alarm, body_), so_far});
    body_.bind("%alarm", total);
  }

  /// Where x will be soon, in the row of pointer `current` or in the one that follows.
  Name soon(int current, int following) {
    if (!soon_.empty()) return soon_;
    const Name back = entry_.assign("sub i64 {}, %n", near_ahead - kernel::lanes);
    const Name after_end = entry_.moved(row(Place::Table::fields, following), back);
    const Name before_end = entry_.moved(row(Place::Table::fields, current), near_ahead);
    const Name last = entry_.assign("sub i64 %n, {}",
                                    entry_.assign("add i64 {}, {}", module_.begin(), near_ahead));
    const Name ends = body_.assign("icmp sge i64 {}, {}", x_, last);
    return soon_ =
               body_.assign("select i1 {}, double* {}, double* {}", ends, after_end, before_end);
  }

  /// A cache line holds several vectors, so one instruction serves two rows by turns.
  void write_prefetches(std::span<const Prefetch> rows) {
    // Loads are ahead of x, and none is of a group before the one left of the row.
    const int unread = warms_up_ ? std::max(module_.warm_up() - kernel::lanes, 0) : 0;
    for (std::size_t k = 0; k < rows.size(); ++k) {
      const auto [index, offset, after] = rows[k];
      Name x = x_;
      if (width_ < kernel::lanes && k + 1 < rows.size() && rows[k + 1].pointer == index &&
          rows[k + 1].after == after) {
        const Name turn = body_.assign("and i64 {}, {}", x_, width_);
        const Name jump =
            body_.assign("mul i64 {}, {}", turn, (rows[++k].offset - offset) / width_);
        x = body_.assign("add i64 {}, {}", x_, jump);
      }
      const Name first = after ? soon(*after, index) : row(Place::Table::fields, index);
      body_.prefetch(body_.moved(body_.moved(first, x), offset + unread), after ? 1 : 2);
    }
  }

  Module& module_;
  const Graph& graph_;
  int stage_;
  int width_;
  bool warms_up_;  ///< it begins left of cell 0
  LlvmBlock entry_;
  LlvmBlock phis_;
  LlvmBlock body_;
  Name next_x_;
  Name first_x_;
  Name x_;
  Name result_x_;
  Name soon_;
  std::vector<Name> names_;
  std::map<std::pair<Place::Table, int>, Name> rows_;
  std::vector<std::pair<Name, Value>> carried_;
};

/// Each stage takes its share of the prefetches, so that the memory never rests.
std::string write_stages(Module& module) {
  const std::vector<Prefetch>& prefetches = module.layout.prefetches;
  std::size_t total = 0;
  for (const Graph& stage : module.plan.stages) total += stage.size();
  std::size_t done = 0;
  const auto share = [&] {
    return prefetches.begin() + (prefetches.size() * done + total / 2) / total;
  };
  std::string text;
  for (int stage = 0; stage < std::ssize(module.plan.stages); ++stage) {
    const auto first = share();
    done += module.plan.stages[stage].size();
    text += LoopWriter(module, stage).write({first, share()});
  }
  return text;
}

/// The last cells of a piece go before the next, in the planes that are read to the left.
std::string write_carries(const Module& module) {
  const int width = module.target.width;
  LlvmBlock block("carry", module.target);
  for (const auto& [plane, leftmost] : module.leftmost) {
    for (int x = -width; x + width > leftmost; x -= width) {
      const Name before = block.moved("%scratch", plane * scratch_pitch + x);
      block.store(block.load(block.moved(before, piece)), before);
    }
  }
  return block.text();
}

/// The stages, for each piece of the row in turn.
std::string write_row(Module& module) {
  const std::string stages = write_stages(module);
  const std::size_t count = module.plan.stages.size();
  if (!module.has_pieces()) {
    return fmt::format(R"(  %length = add i64 %n, {}
  br label %stage0
{}stage{}:
)",
                       module.warm_up(), stages, count);
  }
  return fmt::format(R"(  br label %piece
piece:
  %begin = phi i64 [{first}, %entry], [%end, %again]
{carried}  %full = add nsw i64 %begin, {piece}
  %is_full = icmp slt i64 %full, %n
  %end = select i1 %is_full, i64 %full, i64 %n
  %length = sub i64 %end, %begin
  br label %stage0
{stages}stage{count}:
  br i1 %is_full, label %again, label %done
again:
{carries}  br label %piece
done:
)",
                     fmt::arg("first", -module.warm_up()),
                     fmt::arg("carried", module.between_pieces.text()), fmt::arg("piece", piece),
                     fmt::arg("stages", stages), fmt::arg("count", count),
                     fmt::arg("carries", write_carries(module)));
}

std::string write_lone_prefetches(const Module& module) {
  // A loop that warms up for two groups prefetches one beyond each end by itself.
  if (!module.layout.prefetches.empty() && module.warm_up() > kernel::lanes) return "";
  LlvmBlock block("lone", module.target);
  const Name first = block.assign("load double*, double** %fields");
  const Name beyond = block.moved(first, "%n");
  for (const auto [offset, is_from_end] : module.layout.lone_prefetches) {
    block.prefetch(block.moved(is_from_end ? beyond : first, offset), 2);
  }
  return block.text();
}

}  // namespace

ModuleText llvm_text(const Waiting& plan, const Layout& layout, const Target& target) {
  Module module{plan, layout, target};
  const std::string row = write_row(module);
  LlvmBlock done("done", target);
  const Name answer = done.is_finite(module.alarm);
  const std::string text = fmt::format(
      R"(define i32 @kernel(double** %fields, double** %inputs, double** %waiting, double* %constants, double* %room, i64 %n) #0 {{
entry:
  %scratch = getelementptr double, double* %room, i64 {margin}
{prefetches}{row}{done}  ret i32 {answer}
}}
{declarations}attributes #0 = {{ nounwind "min-legal-vector-width"="{bits}" "prefer-vector-width"="{bits}" }}
)",
      fmt::arg("margin", scratch_margin), fmt::arg("prefetches", write_lone_prefetches(module)),
      fmt::arg("row", row), fmt::arg("done", done.text()), fmt::arg("answer", answer),
      fmt::arg("declarations", done.declarations()), fmt::arg("bits", 64 * target.width));
  return {text, module.constants, static_cast<std::size_t>(plan.scratch_planes) * scratch_pitch};
}

}  // namespace gpmrt::codegen

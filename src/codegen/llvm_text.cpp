#include "codegen/llvm_text.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <map>
#include <numeric>
#include <stdexcept>

#include "codegen/schedule.hpp"

namespace gpmrt::codegen {
namespace {

using Name = std::string;

/// Pointers are written with their types, which old versions of LLVM need and new ones accept.
class ModuleWriter {
 public:
  ModuleWriter(const Waiting& plan, const Layout& layout, const Target& target)
      : graph_(plan.graph),
        layout_(layout),
        target_(target),
        width_(target.width),
        first_x_(-(plan.cells_behind + width_ - 1) / width_ * width_),
        vector_(fmt::format("<{} x double>", width_)),
        mask_(fmt::format("<{} x i1>", width_)),
        names_(graph_.size()) {}

  ModuleText write() {
    write_prefetches();
    for (const auto [value, store] : schedule(graph_)) {
      if (store >= 0) {
        write_store(graph_.stores[store]);
      } else {
        names_[value] = write_node(graph_[value]);
      }
    }
    const Name alarm = graph_.alarm < 0 ? "zeroinitializer" : names_[graph_.alarm];
    const std::string text = fmt::format(
        R"(define i32 @kernel(double** %fields, double** %inputs, double** %waiting, double* %constants, i64 %n) #0 {{
entry:
{entry}  br label %loop
loop:
  %x = phi i64 [{first}, %entry], [%next, %loop]
  %heard = phi {v} [zeroinitializer, %entry], [%alarm, %loop]
{carried}  %is_early = icmp slt i64 %x, 0
  %result_x = select i1 %is_early, i64 0, i64 %x
{body}  %alarm = fadd {v} %heard, {alarm}
  %next = add nsw i64 %x, {w}
  %goes_on = icmp slt i64 %next, %n
  br i1 %goes_on, label %loop, label %done
done:
  %zeros = fsub {v} %alarm, %alarm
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
        fmt::arg("entry", entry_), fmt::arg("first", first_x_), fmt::arg("v", vector_),
        fmt::arg("carried", carried_), fmt::arg("body", body_), fmt::arg("alarm", alarm),
        fmt::arg("w", width_), fmt::arg("mask", mask_), fmt::arg("bits", 64 * width_));
    return {text, constants_};
  }

 private:
  template <class... Args>
  Name assign(std::string& block, fmt::format_string<Args...> format, Args&&... args) {
    Name name = fmt::format("%v{}", next_name_++);
    block += fmt::format("  {} = {}\n", name, fmt::format(format, std::forward<Args>(args)...));
    return name;
  }

  Name pointer(Place::Table table, int index) {
    Name& name = pointers_[{table, index}];
    if (name.empty()) {
      constexpr std::array tables{"%fields", "%inputs", "%waiting"};
      const Name entry = assign(entry_, "getelementptr double*, double** {}, i64 {}",
                                tables[static_cast<int>(table)], index);
      name = assign(entry_, "load double*, double** {}", entry);
    }
    return name;
  }

  Name address(const Place& place, const Name& x, const std::string& type) {
    std::array<std::ptrdiff_t, 3> strides{layout_.waiting_pitch};
    if (place.table == Place::Table::fields) strides = layout_.fields[place.pointer].strides;
    const auto [dx, dy, dz] = place.offset;
    const Name cell = assign(body_, "getelementptr double, double* {}, i64 {}",
                             pointer(place.table, place.pointer), x);
    const Name moved = assign(body_, "getelementptr double, double* {}, i64 {}", cell,
                              place.plane * strides[0] + dx + dy * strides[1] + dz * strides[2]);
    return assign(body_, "bitcast double* {} to {}*", moved, type);
  }

  Name broadcast(const Name& source) {
    const Name number = assign(entry_, "load double, double* {}", source);
    const Name lane = assign(entry_, "insertelement {} undef, double {}, i32 0", vector_, number);
    return assign(entry_, "shufflevector {0} {1}, {0} undef, <{2} x i32> zeroinitializer", vector_,
                  lane, width_);
  }

  [[nodiscard]] Name literal(const std::string& number) const {
    return fmt::format("<{}>", fmt::join(std::vector(width_, "double " + number), ", "));
  }

  /// The vector that a name held one turn of the loop before.
  Name previous(const Name& now) {
    Name& name = previous_[now];
    if (name.empty()) {
      name = assign(carried_, "phi {} [zeroinitializer, %entry], [{}, %loop]", vector_, now);
    }
    return name;
  }

  Name shifted(Name now, int cells) {
    for (; cells >= width_; cells -= width_) now = previous(now);
    if (cells == 0) return now;
    std::vector<int> lanes(width_);
    std::iota(lanes.begin(), lanes.end(), width_ - cells);
    return assign(body_, "shufflevector {0} {1}, {0} {2}, <{3} x i32> <i32 {4}>", vector_,
                  previous(now), now, width_, fmt::join(lanes, ", i32 "));
  }

  Name write_node(const Node& node) {
    std::array<Name, 3> in;
    for (std::size_t k = 0; k < node.operands.size(); ++k) in[k] = names_[node.operands[k]];
    switch (node.kind) {
      case Node::Kind::constant:
        constants_.push_back(node.number);
        return broadcast(assign(entry_, "getelementptr double, double* %constants, i64 {}",
                                constants_.size() - 1));
      case Node::Kind::uniform: return broadcast(pointer(node.place.table, node.place.pointer));
      case Node::Kind::load:
        return assign(body_, "load {0}, {0}* {1}, align 8", vector_,
                      address(node.place, "%x", vector_));
      case Node::Kind::earlier: return shifted(in[0], node.place.offset[0]);
      case Node::Kind::operation: return write_operation(node.operation, in[0], in[1], in[2]);
      case Node::Kind::multiply_add: break;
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

  /// While the loop warms up, left of cell 0, results go to cell 0, which is then written again.
  void write_store(const Store& store) {
    const bool is_result = store.place.table == Place::Table::fields &&
                           !layout_.fields[store.place.pointer].has_margin;
    const Name to = address(store.place, is_result ? "%result_x" : "%x", vector_);
    body_ += fmt::format("  store {0} {1}, {0}* {2}, align 8\n", vector_, names_[store.value], to);
  }

  void write_prefetches() {
    for (int field = 0; field < std::ssize(layout_.fields); ++field) {
      for (const int plane : layout_.fields[field].prefetched) {
        const Name line = address({Place::Table::fields, field, plane}, "%x", "i8");
        body_ +=
            fmt::format("  call void @llvm.prefetch.p0i8(i8* {}, i32 0, i32 2, i32 1)\n", line);
      }
    }
  }

  const Graph& graph_;
  const Layout& layout_;
  const Target& target_;
  int width_;
  int first_x_;
  std::string vector_;
  std::string mask_;
  std::vector<Name> names_;
  int next_name_ = 0;
  std::map<std::pair<Place::Table, int>, Name> pointers_;
  std::map<Name, Name> previous_;
  std::vector<double> constants_;
  std::string entry_;
  std::string carried_;
  std::string body_;
};

}  // namespace

ModuleText llvm_text(const Waiting& plan, const Layout& layout, const Target& target) {
  return ModuleWriter(plan, layout, target).write();
}

}  // namespace gpmrt::codegen

#include "codegen/llvm_block.hpp"

#include <fmt/ranges.h>

#include <numeric>
#include <stdexcept>
#include <utility>

namespace gpmrt::codegen {

LlvmBlock::LlvmBlock(std::string label, const Target& target)
    : label_(std::move(label)),
      width_(target.width),
      fuses_(target.fuses),
      vector_(fmt::format("<{} x double>", width_)) {}

std::string LlvmBlock::declarations() const {
  return fmt::format(R"(declare {0} @llvm.fma.v{1}f64({0}, {0}, {0})
declare {0} @llvm.fabs.v{1}f64({0})
declare {0} @llvm.sqrt.v{1}f64({0})
declare void @llvm.prefetch.p0i8(i8*, i32, i32, i32)
)",
                     vector_, width_);
}

void LlvmBlock::bind(const Name& name, const Name& value) {
  text_ += fmt::format("  {0} = bitcast {1} {2} to {1}\n", name, vector_, value);
}

Name LlvmBlock::load(const Name& pointer, int alignment) {
  const Name from = assign("bitcast double* {} to {}*", pointer, vector_);
  return assign("load {0}, {0}* {1}, align {2}", vector_, from, alignment);
}

Name LlvmBlock::broadcast(const Name& pointer) {
  const Name number = assign("load double, double* {}", pointer);
  const Name lane = assign("insertelement {} undef, double {}, i32 0", vector_, number);
  return assign("shufflevector {0} {1}, {0} undef, <{2} x i32> zeroinitializer", vector_, lane,
                width_);
}

void LlvmBlock::store(const Name& value, const Name& pointer) {
  const Name to = assign("bitcast double* {} to {}*", pointer, vector_);
  text_ += fmt::format("  store {0} {1}, {0}* {2}, align 8\n", vector_, value, to);
}

void LlvmBlock::prefetch(const Name& pointer, int cache_level) {
  const Name line = assign("bitcast double* {} to i8*", pointer);
  text_ += fmt::format("  call void @llvm.prefetch.p0i8(i8* {}, i32 0, i32 {}, i32 1)\n", line,
                       4 - cache_level);
}

// As halves of doubles, for which LLVM 14 too finds the one instruction that does it.
Name LlvmBlock::join(const Name& before, const Name& next, int cells) {
  const std::string halves = fmt::format("<{} x i32>", 2 * width_);
  const Name left = assign("bitcast {} {} to {}", vector_, before, halves);
  const Name right = assign("bitcast {} {} to {}", vector_, next, halves);
  std::vector<int> lanes(std::size_t{2} * width_);
  std::iota(lanes.begin(), lanes.end(), 2 * (width_ - cells));
  const Name joined = assign("shufflevector {0} {1}, {0} {2}, {0} <i32 {3}>", halves, left, right,
                             fmt::join(lanes, ", i32 "));
  return assign("bitcast {} {} to {}", halves, joined, vector_);
}

Name LlvmBlock::literal(const std::string& number) const {
  return fmt::format("<{}>", fmt::join(std::vector(width_, "double " + number), ", "));
}

Name LlvmBlock::binary(const char* instruction, const Name& a, const Name& b) {
  return assign("{} {} {}, {}", instruction, vector_, a, b);
}

Name LlvmBlock::choose(const Name& condition, const Name& then, const Name& otherwise) {
  return assign("select <{0} x i1> {1}, {2} {3}, {2} {4}", width_, condition, vector_, then,
                otherwise);
}

Name LlvmBlock::apply(Operation operation, const std::array<Name, 3>& operands) {
  const auto& [a, b, c] = operands;
  const Name zero = "zeroinitializer";
  const Name nan = literal("0x7FF8000000000000");
  const auto call = [&](const char* function) {
    return assign("call {0} @llvm.{1}.v{2}f64({0} {3})", vector_, function, width_, operands[0]);
  };
  const auto ordered = [&](const Name& first, const Name& second, const Name& result) {
    return choose(binary("fcmp uno", first, second), nan, result);
  };
  using enum Operation;
  switch (operation) {
    case negate: return assign("fneg {} {}", vector_, a);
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

Name LlvmBlock::multiply_add(const std::array<Name, 3>& operands) {
  const auto& [a, b, c] = operands;
  if (!fuses_) return binary("fadd", binary("fmul", a, b), c);
  return assign("call {0} @llvm.fma.v{1}f64({0} {2}, {0} {3}, {0} {4})", vector_, width_, a, b, c);
}

Name LlvmBlock::is_finite(const Name& value) {
  const Name zeros = binary("fsub", value, value);
  const Name failed =
      assign("bitcast <{0} x i1> {1} to i{0}", width_, binary("fcmp uno", zeros, zeros));
  return assign("zext i1 {} to i32", assign("icmp eq i{} {}, 0", width_, failed));
}

}  // namespace gpmrt::codegen

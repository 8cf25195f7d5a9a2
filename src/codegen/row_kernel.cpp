#include "codegen/row_kernel.hpp"

#include <algorithm>
#include <map>

#include "codegen/jit.hpp"
#include "codegen/llvm_text.hpp"

namespace gpmrt::codegen {
namespace {

/// A sweep or a search runs many cases that differ only in their constants.
std::shared_ptr<void> compile_once(const std::string& text, const Target& target) {
  constexpr std::size_t most_kept = 256;
  static std::map<std::string, std::shared_ptr<void>> compiled;
  if (compiled.size() >= most_kept) compiled.clear();
  std::shared_ptr<void>& code = compiled[target.without + text];
  if (!code) code = compile_module(text, target.without);
  return code;
}

}  // namespace

RowKernel::RowKernel(Waiting plan, const Layout& layout, const Target& target)
    : waiting_(std::move(plan)) {
  const ModuleText module = llvm_text(waiting_, layout, target);
  // The scratch follows the constants, on a cache line of its own.
  const int constants = kernel::round_up(static_cast<int>(module.constants.size()));
  memory_ = kernel::Buffer(constants + module.scratch_size);
  std::ranges::copy(module.constants, memory_.data());
  scratch_ = memory_.data() + constants;
  code_ = compile_once(module.text, target);
}

}  // namespace gpmrt::codegen

#include "codegen/row_kernel.hpp"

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

RowKernel::RowKernel(const Graph& graph, const Layout& layout, const Target& target)
    : waiting_(plan_waiting(graph, target.shifts_are_cheap)) {
  ModuleText module = llvm_text(waiting_, layout, target);
  constants_ = std::move(module.constants);
  code_ = compile_once(module.text, target);
}

}  // namespace gpmrt::codegen

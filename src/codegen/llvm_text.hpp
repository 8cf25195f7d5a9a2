#pragma once

#include <string>
#include <vector>

#include "codegen/target.hpp"
#include "codegen/waiting.hpp"

namespace gpmrt::codegen {

/// A kernel in LLVM's language. Its numbers are kept apart, so that cases which differ only in
/// those have one text.
struct ModuleText {
  std::string text;
  std::vector<double> constants;
  std::size_t scratch_size;  ///< in doubles
};

/// The function `kernel(fields, inputs, waiting, constants, scratch, n)`, which goes along n cells
/// in whole vectors, and returns whether its alarm was finite.
ModuleText llvm_text(const Waiting& plan, const Layout& layout, const Target& target);

}  // namespace gpmrt::codegen

// The only use of LLVM: from the text of a module to machine code in memory.
#pragma once

#include <memory>
#include <optional>
#include <string>

namespace gpmrt::codegen {

/// Nothing if the build has no LLVM.
std::optional<std::string> llvm_version();

/// The address of the module's function `kernel`, which lives as long as the pointer.
///
/// It is compiled for this processor, less the features in `without`, such as ",-avx512f".
std::shared_ptr<void> compile_module(const std::string& text, const std::string& without);

}  // namespace gpmrt::codegen

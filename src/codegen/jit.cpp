// LLVM's C interface changes far less between versions than its C++ one.
#include "codegen/jit.hpp"

#include "gpmrt/core/error.hpp"

#ifdef GPMRT_WITH_LLVM
#include <llvm-c/Core.h>
#include <llvm-c/IRReader.h>
#include <llvm-c/LLJIT.h>
#include <llvm-c/Target.h>
#include <llvm-c/TargetMachine.h>
#include <llvm/Config/llvm-config.h>
#endif

namespace gpmrt::codegen {
namespace {

Error cannot_compile(const std::string& reason) {
  return {Exit::internal,
          fmt::format("the kernel could not be generated: {}. Set parallel.kernels = \"portable\"",
                      reason)};
}

#ifdef GPMRT_WITH_LLVM

template <class Object, class Dispose>
auto owned(Object* object, Dispose dispose) {
  return std::unique_ptr<Object, Dispose>(object, dispose);
}

std::string message_of(char* text) { return owned(text, LLVMDisposeMessage).get(); }

void check(LLVMErrorRef error) {
  if (error == nullptr) return;
  throw cannot_compile(owned(LLVMGetErrorMessage(error), LLVMDisposeErrorMessage).get());
}

LLVMTargetMachineRef host_machine(const std::string& without) {
  static const bool has_target =
      LLVMInitializeNativeTarget() == 0 && LLVMInitializeNativeAsmPrinter() == 0;
  if (!has_target) throw cannot_compile("LLVM has no target for this processor");
  const std::string triple = message_of(LLVMGetDefaultTargetTriple());
  LLVMTargetRef target = nullptr;
  char* reason = nullptr;
  if (LLVMGetTargetFromTriple(triple.c_str(), &target, &reason) != 0) {
    throw cannot_compile(message_of(reason));
  }
  std::string features = message_of(LLVMGetHostCPUFeatures()) + without;
  if (features.starts_with(',')) features.erase(0, 1);
  return LLVMCreateTargetMachine(target, triple.c_str(), message_of(LLVMGetHostCPUName()).c_str(),
                                 features.c_str(), LLVMCodeGenLevelDefault, LLVMRelocDefault,
                                 LLVMCodeModelJITDefault);
}

/// No pass runs on the module, so its arithmetic stays as it was written.
LLVMMemoryBufferRef object_of(const std::string& text, const std::string& without) {
  const auto machine = owned(host_machine(without), LLVMDisposeTargetMachine);
  const auto context = owned(LLVMContextCreate(), LLVMContextDispose);
  LLVMMemoryBufferRef source =
      LLVMCreateMemoryBufferWithMemoryRangeCopy(text.data(), text.size(), "kernel");
  LLVMModuleRef module = nullptr;  // the context owns it
  LLVMMemoryBufferRef object = nullptr;
  char* reason = nullptr;
  if (LLVMParseIRInContext(context.get(), source, &module, &reason) != 0) {
    throw cannot_compile(message_of(reason));
  }
  LLVMSetTarget(module, message_of(LLVMGetTargetMachineTriple(machine.get())).c_str());
  if (LLVMTargetMachineEmitToMemoryBuffer(machine.get(), module, LLVMObjectFile, &reason,
                                          &object) != 0) {
    throw cannot_compile(message_of(reason));
  }
  return object;
}

#endif

}  // namespace

#ifdef GPMRT_WITH_LLVM

std::optional<std::string> llvm_version() { return LLVM_VERSION_STRING; }

std::shared_ptr<void> compile_module(const std::string& text, const std::string& without) {
  auto object = owned(object_of(text, without), LLVMDisposeMemoryBuffer);
  LLVMOrcLLJITRef created = nullptr;
  check(LLVMOrcCreateLLJIT(&created, nullptr));
  const std::shared_ptr<LLVMOrcOpaqueLLJIT> jit(created, [](LLVMOrcLLJITRef unused) {
    if (LLVMErrorRef error = LLVMOrcDisposeLLJIT(unused)) LLVMConsumeError(error);
  });
  check(LLVMOrcLLJITAddObjectFile(created, LLVMOrcLLJITGetMainJITDylib(created), object.release()));
  LLVMOrcExecutorAddress address = 0;
  check(LLVMOrcLLJITLookup(created, &address, "kernel"));
  return {jit, reinterpret_cast<void*>(address)};  // NOLINT(performance-no-int-to-ptr)
}

#else

std::optional<std::string> llvm_version() { return std::nullopt; }

std::shared_ptr<void> compile_module(const std::string&, const std::string&) {
  throw cannot_compile("this build has no LLVM");
}

#endif

}  // namespace gpmrt::codegen

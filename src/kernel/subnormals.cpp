#include "gpmrt/kernel/subnormals.hpp"

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

namespace gpmrt::kernel {
namespace {

#if defined(__x86_64__)
constexpr unsigned long flush_bits = 0x8040;  // flush to zero, denormals are zero
unsigned long control_word() { return _mm_getcsr(); }
void set_control_word(unsigned long word) { _mm_setcsr(static_cast<unsigned>(word)); }
#elif defined(__aarch64__)
constexpr unsigned long flush_bits = 1UL << 24;
unsigned long control_word() {
  unsigned long word = 0;
  asm volatile("mrs %0, fpcr" : "=r"(word));
  return word;
}
void set_control_word(unsigned long word) { asm volatile("msr fpcr, %0" : : "r"(word)); }
#else
constexpr unsigned long flush_bits = 0;
unsigned long control_word() { return 0; }
void set_control_word(unsigned long /*word*/) {}
#endif

}  // namespace

FlushSubnormals::FlushSubnormals() : saved_(control_word()) {
  set_control_word(saved_ | flush_bits);
}
FlushSubnormals::~FlushSubnormals() { set_control_word(saved_); }

}  // namespace gpmrt::kernel

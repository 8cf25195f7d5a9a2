// Straight-line code on vectors of doubles, in LLVM's language.
#pragma once

#include <fmt/format.h>

#include <array>
#include <string>

#include "codegen/target.hpp"

namespace gpmrt::codegen {

/// Of a value, or the text of a constant.
using Name = std::string;

/// Pointers are written with their types, which old versions of LLVM need and new ones accept.
class LlvmBlock {
 public:
  /// Its values' names begin with `label`, which no other block may have.
  LlvmBlock(std::string label, const Target& target);

  /// Of the functions that blocks call.
  [[nodiscard]] std::string declarations() const;
  [[nodiscard]] const std::string& text() const { return text_; }
  /// The type.
  [[nodiscard]] const std::string& vector() const { return vector_; }

  /// Appends any instruction that has a result.
  template <class... Args>
  Name assign(fmt::format_string<Args...> format, Args&&... args) {
    Name name = fmt::format("%{}.{}", label_, count_++);
    text_ += fmt::format("  {} = {}\n", name, fmt::format(format, std::forward<Args>(args)...));
    return name;
  }

  /// Gives a vector a name that earlier text has used already.
  void bind(const Name& name, const Name& value);

  /// The pointer so many doubles further on.
  template <class Count>
  Name moved(const Name& pointer, const Count& doubles) {
    return assign("getelementptr double, double* {}, i64 {}", pointer, doubles);
  }
  Name load(const Name& pointer, int alignment = sizeof(double));
  /// One number in all lanes.
  Name broadcast(const Name& pointer);
  void store(const Name& value, const Name& pointer);
  void prefetch(const Name& pointer, int cache_level);

  /// The last `cells` lanes of one vector, and then the first of the next.
  Name join(const Name& before, const Name& next, int cells);
  /// As `kernel::apply` defines them.
  Name apply(Operation operation, const std::array<Name, 3>& operands);
  Name multiply_add(const std::array<Name, 3>& operands);
  /// 1 or 0, as an `i32`.
  Name is_finite(const Name& value);

 private:
  [[nodiscard]] Name literal(const std::string& number) const;
  Name binary(const char* instruction, const Name& a, const Name& b);
  Name choose(const Name& condition, const Name& then, const Name& otherwise);

  std::string label_;
  int width_;
  bool fuses_;
  std::string vector_;
  std::string text_;
  int count_ = 0;
};

}  // namespace gpmrt::codegen

#include "app/latex.hpp"

#include <fmt/format.h>

#include <cmath>

namespace gpmrt::app {

std::string latex_term(double coefficient, const std::string& factor) {
  std::string number = fmt::format("{:.10g}", std::abs(coefficient));
  if (const std::size_t e = number.find('e'); e != std::string::npos) {
    number =
        fmt::format("{}\\times10^{{{}}}", number.substr(0, e), std::stoi(number.substr(e + 1)));
  }
  const char sign = coefficient < 0 ? '-' : '+';
  if (factor.empty()) return fmt::format("{} {}", sign, number);
  return number == "1" ? fmt::format("{} {}", sign, factor)
                       : fmt::format("{} {}\\,{}", sign, number, factor);
}

std::string latex_equation(const std::string& left, const std::vector<std::string>& terms) {
  constexpr std::size_t terms_per_line = 2;
  std::string text = "\\begin{align*}\n" + left + " ={}&" + (terms.empty() ? " 0" : "");
  for (std::size_t k = 0; k < terms.size(); ++k) {
    text += (k > 0 && k % terms_per_line == 0 ? " \\\\\n  & " : " ") + terms[k];
  }
  return text + "\n\\end{align*}\n";
}

std::string latex_long_equation(const std::string& left, const std::vector<std::string>& terms) {
  std::string text = "\\begin{flushleft}\\lineskiplimit=4pt\\lineskip=4pt\n$" + left + " =$\n";
  for (const std::string& term : terms) {
    text += "\\par\\hangindent=4em\\quad$\\displaystyle{}" + term + "$\n";
  }
  return text + "\\end{flushleft}\n";
}

}  // namespace gpmrt::app

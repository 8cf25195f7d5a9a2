#pragma once

#include <string>
#include <vector>

namespace gpmrt::app {

/// A signed term of a sum, such as "- 1.5\times10^{-3}\,factor".
std::string latex_term(double coefficient, const std::string& factor);

/// `left = terms`, broken into lines, in an align* environment of amsmath.
std::string latex_equation(const std::string& left, const std::vector<std::string>& terms);

/// The same for terms that may be longer than a line. Each starts a line, and TeX breaks it.
std::string latex_long_equation(const std::string& left, const std::vector<std::string>& terms);

}  // namespace gpmrt::app

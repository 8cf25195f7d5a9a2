#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace gpmrt {

/// ASCII letters in lower case, whatever the locale.
std::string lower_case(std::string_view text);

/// The remedy for a misspelt word: the nearest of `known` if one is close, or else all of them.
std::string suggest(std::string_view word, const std::vector<std::string>& known);

/// For example "1.5 GiB".
std::string format_bytes(double bytes);

/// For example "2:03:09".
std::string format_duration(double seconds);

}  // namespace gpmrt

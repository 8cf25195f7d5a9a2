// From the bytes of a file, as editors save them, to UTF-8 with plain line ends.
#include <iconv.h>

#include <algorithm>
#include <array>

#include "gpmrt/input/case.hpp"
#include "storage/files.hpp"

namespace gpmrt::input {
namespace {

using namespace std::string_view_literals;

/// Appends what it can convert to `utf8`, and returns the number of bytes that it could not.
std::size_t convert(std::string bytes, const char* encoding, std::string& utf8) {
  std::string buffer(2 * bytes.size(), '\0');
  char* in = bytes.data();
  char* out = buffer.data();
  std::size_t in_left = bytes.size();
  std::size_t out_left = buffer.size();
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) return in_left;
  iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);
  utf8.append(buffer.data(), out);
  return in_left;
}

/// From the byte-order mark, or from where the zeros of the first character are. Null for UTF-8.
const char* wide_encoding(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xFF\xFE") || (bytes.size() > 1 && bytes[0] != 0 && bytes[1] == 0)) {
    return "UTF-16LE";
  }
  if (bytes.starts_with("\xFE\xFF") || (bytes.size() > 1 && bytes[0] == 0 && bytes[1] != 0)) {
    return "UTF-16BE";
  }
  return nullptr;
}

/// Where a line's comment begins, or its length.
std::size_t comment_start(std::string_view line) {
  char quote = 0;
  for (std::size_t k = 0; k < line.size(); ++k) {
    if (quote == 0 && line[k] == '#') return k;
    if (quote == '"' && line[k] == '\\') {
      ++k;
    } else if (line[k] == quote) {
      quote = 0;
    } else if (quote == 0 && (line[k] == '"' || line[k] == '\'')) {
      quote = line[k];
    }
  }
  return line.size();
}

std::string decoded(std::string bytes, const std::string& name) {
  if (const char* encoding = wide_encoding(bytes)) {
    std::string utf8;
    if (convert(bytes, encoding, utf8) != 0) {
      throw bad_input("{}: this looks like {} but is not valid text. Save it as UTF-8", name,
                      encoding);
    }
    bytes = utf8;
  }
  if (bytes.find('\0') != std::string::npos) {
    throw bad_input("{}: this is a binary file, not a TOML case file", name);
  }
  std::string_view rest = bytes;
  while (rest.starts_with("\xEF\xBB\xBF")) rest.remove_prefix(3);
  while (rest.ends_with('\x1A')) rest.remove_suffix(1);  // the end-of-file mark of DOS

  std::string text;
  for (int number = 1; !rest.empty(); ++number) {
    const std::string_view line = rest.substr(0, rest.find_first_of("\r\n"));
    rest.remove_prefix(line.size());
    rest.remove_prefix(std::min<std::size_t>(rest.size(), rest.starts_with("\r\r\n") ? 3
                                                          : rest.starts_with("\r\n") ? 2
                                                                                     : 1));
    if (std::ranges::all_of(line, [](char c) { return (c & 0x80) == 0; })) {
      text += line;
    } else if (line.size() - convert(std::string(line), "UTF-8", text) < comment_start(line)) {
      // A comment may be cut short, but the code page of a name cannot be guessed.
      throw bad_input(
          "{}:{}: this line is not valid UTF-8; it may be Latin-1 or Windows-1252. Save the file "
          "as UTF-8",
          name, number);
    }
    text += '\n';
  }
  return text;
}

}  // namespace

Source read_source(const std::filesystem::path& file, const std::vector<std::string>& overrides) {
  std::error_code ignored;
  const auto status = std::filesystem::status(file, ignored);
  if (status.type() == std::filesystem::file_type::not_found) {
    throw bad_input("{}: no such case file", file.string());
  }
  if (is_directory(status)) throw bad_input("{}: this is a folder, not a case file", file.string());
  const std::string bytes = storage::read_file(file, max_file_bytes + 1);
  if (bytes.size() > max_file_bytes) {
    throw bad_input(
        "{}: the file is too large: the size limit for a case is 1 MiB. Put fields in HDF5 files",
        file.string());
  }
  return {decoded(bytes, file.string()), file, overrides};
}

}  // namespace gpmrt::input

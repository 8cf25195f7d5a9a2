#include "gpmrt/output/history.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <sstream>

#include "storage/files.hpp"

namespace gpmrt::output {
namespace {

/// The fields of a line as they are written, quotes included.
std::vector<std::string> split_fields(const std::string& line) {
  std::vector<std::string> fields(1);
  bool quoted = false;
  for (const char c : line) {
    quoted = quoted != (c == '"');
    if (c == ',' && !quoted) {
      fields.emplace_back();
    } else if (c != '\r') {
      fields.back() += c;
    }
  }
  return fields;
}

}  // namespace

std::string csv_field(const std::string& text) {
  // A spreadsheet would take a field that starts with one of these for a formula.
  std::string plain = text.find_first_of("=+-@\t") == 0 ? "'" + text : text;
  if (plain.find_first_of(",\"\r\n") == std::string::npos) return plain;
  std::string quoted = "\"";
  for (const char c : plain) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + '"';
}

History::History(const grid::Communicator& communicator, const Folder& folder,
                 const std::vector<std::string>& columns, solver::Step step)
    : communicator_(communicator) {
  const std::filesystem::path path = folder.path() / history_name;
  communicator.root_does([&] {
    std::istringstream earlier(access(path.c_str(), F_OK) == 0 ? storage::read_file(path) : "");
    std::string line;
    std::getline(earlier, line);
    std::vector<std::string> header =
        split_fields(line.starts_with("step,time") ? line : "step,time");
    const std::size_t old_width = header.size();
    for (std::size_t k = 0; k < columns.size(); ++k) {
      const std::size_t place = std::ranges::find(header, csv_field(columns[k])) - header.begin();
      if (place == header.size()) header.push_back(csv_field(columns[k]));
      sources_.resize(header.size() - 2);
      sources_[place - 2] = k;
    }

    std::string text = fmt::format("{}\n", fmt::join(header, ","));
    while (std::getline(earlier, line) && !earlier.eof()) {  // a line without its end was cut short
      solver::Step row = -1;
      std::from_chars(line.data(), line.data() + line.size(), row);
      if (row <= last_step_ || row > step) continue;
      text += fmt::format("{}{}\n", fmt::join(split_fields(line), ","),
                          std::string(header.size() - old_width, ','));
      last_step_ = row;
    }
    storage::replace_file(path, text);
    file_ = std::make_unique<storage::Descriptor>(path, O_WRONLY | O_APPEND);
  });
  last_step_ = static_cast<solver::Step>(communicator.max(static_cast<double>(last_step_)));
}

History::~History() = default;

void History::append(solver::Step step, double time, const std::vector<double>& values) {
  communicator_.root_does([&] {
    std::string line = fmt::format("{},{}", step, time);
    for (const auto& source : sources_) line += source ? fmt::format(",{}", values[*source]) : ",";
    file_->write(line + '\n');
  });
  last_step_ = step;
}

void History::sync() const {
  communicator_.root_does([&] { file_->sync(); });
}

}  // namespace gpmrt::output

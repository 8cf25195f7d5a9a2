#include "input/map_file.hpp"

#include <fmt/format.h>

#include "storage/hdf5.hpp"

namespace gpmrt::input {
namespace {

std::vector<double> read_window(const std::filesystem::path& file, const std::string& dataset,
                                const model::Domain& domain, const model::Window& window) {
  if (std::error_code ignored; !exists(file, ignored)) {
    throw bad_input(
        "no such file: {} does not exist. A relative path starts from the case file's folder",
        file.string());
  }
  const storage::Reader reader(file);
  if (!reader.has_dataset(dataset)) {
    std::vector<std::string> names = reader.dataset_names();
    names.resize(std::min<std::size_t>(names.size(), 20));
    throw bad_input("{} has no dataset {}. It has: {}", file.string(), dataset,
                    names.empty() ? "none" : fmt::to_string(fmt::join(names, ", ")));
  }
  const auto wanted = storage::shape_of(domain);
  const auto found = reader.shape(dataset);
  if (found != wanted && !(domain.dimensions == 1 && found == std::vector<hsize_t>{1, wanted[0]})) {
    throw bad_input(
        "dataset {} of {} has the shape [{}], but the grid needs [{}]{}", dataset, file.string(),
        fmt::join(found, "]["), fmt::join(wanted, "]["),
        std::array{"", ", which is [ny][nx]", ", which is [nz][ny][nx]"}[domain.dimensions - 1]);
  }
  std::vector<double> values(window.size());
  reader.read(dataset, window, values.data());
  return values;
}

}  // namespace

model::MapSource map_from_file(const std::filesystem::path& file, const std::string& dataset,
                               const model::Domain& domain, const std::string& origin) {
  return [=](const model::Window& window) {
    try {
      return read_window(file, dataset, domain, window);
    } catch (const Error& error) {
      throw Error(error.code(), origin + error.what());
    }
  };
}

}  // namespace gpmrt::input

#include "storage/hdf5.hpp"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <cstring>

namespace gpmrt::storage {

void start_hdf5() {
  setenv("HDF5_USE_FILE_LOCKING", "FALSE", 0);  // a viewer's lock must not stop a run
  H5dont_atexit();  // its clean-up crashes on a file that could not be closed
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
}

Handle access_without_sieve() {
  Handle access(H5Pcreate(H5P_FILE_ACCESS));
  H5Pset_sieve_buf_size(access, 0);
  return access;
}

std::vector<hsize_t> shape_of(const model::Domain& domain) {
  return {domain.cells.rend() - domain.dimensions, domain.cells.rend()};
}

Selection::Selection(hid_t dataset, const model::Window& window) : in_file(H5Dget_space(dataset)) {
  const auto in_file_order = [](const Cell& axes) {
    return std::vector<hsize_t>(axes.rbegin(), axes.rend());
  };
  const auto first = in_file_order(window.first);
  const auto stride = in_file_order(window.stride);
  const auto count = in_file_order(window.count);
  const int skipped = 3 - std::clamp(H5Sget_simple_extent_ndims(in_file), 1, 3);
  in_memory = Handle(H5Screate_simple(3 - skipped, &count[skipped], nullptr));
  if (window.size() == 0) {
    H5Sselect_none(in_file);
    H5Sselect_none(in_memory);
  } else {
    H5Sselect_hyperslab(in_file, H5S_SELECT_SET, &first[skipped], &stride[skipped], &count[skipped],
                        nullptr);
  }
}

Reader::Reader(std::filesystem::path file) : path_(std::move(file)) {
  start_hdf5();
  file_ = Handle(H5Fopen(path_.c_str(), H5F_ACC_RDONLY, access_without_sieve()));
  if (file_.valid()) return;
  if (access(path_.c_str(), R_OK) != 0) {
    throw file_error("cannot read {}: {}", path_.string(), std::strerror(errno));
  }
  throw file_error("cannot read {}: it is truncated, damaged or not an HDF5 file", path_.string());
}

Handle Reader::checked(hid_t id, const std::string& what) const {
  if (id < 0) throw file_error("cannot read {}: {} is missing or damaged", path_.string(), what);
  return Handle(id);
}

std::vector<std::string> Reader::dataset_names() const {
  std::vector<std::string> names;
  const auto collect = [](hid_t, const char* name, const H5L_info_t*, void* list) {
    static_cast<std::vector<std::string>*>(list)->push_back(std::string("/") + name);
    return 0;
  };
  H5Lvisit(file_, H5_INDEX_NAME, H5_ITER_INC, collect, &names);
  std::erase_if(names, [this](const std::string& name) { return !has_dataset(name); });
  return names;
}

bool Reader::has_dataset(const std::string& name) const {
  return Handle(H5Dopen2(file_, name.c_str(), H5P_DEFAULT)).valid();
}

std::vector<hsize_t> Reader::shape(const std::string& dataset) const {
  const Handle opened =
      checked(H5Dopen2(file_, dataset.c_str(), H5P_DEFAULT), "dataset " + dataset);
  const Handle space = checked(H5Dget_space(opened), "dataset " + dataset);
  std::vector<hsize_t> extents(std::max(0, H5Sget_simple_extent_ndims(space)));
  H5Sget_simple_extent_dims(space, extents.data(), nullptr);
  return extents;
}

void Reader::read(const std::string& dataset, const model::Window& window, double* values) const {
  const Handle opened =
      checked(H5Dopen2(file_, dataset.c_str(), H5P_DEFAULT), "dataset " + dataset);
  const H5T_class_t kind = H5Tget_class(Handle(H5Dget_type(opened)));
  if (kind != H5T_FLOAT && kind != H5T_INTEGER && kind != H5T_ENUM) {
    throw bad_input("dataset {} of {} holds {}, not numbers", dataset, path_.string(),
                    kind == H5T_STRING ? "text" : "records or references");
  }
  const Selection selection(opened, window);
  if (H5Dread(opened, H5T_NATIVE_DOUBLE, selection.in_memory, selection.in_file, H5P_DEFAULT,
              values) < 0) {
    throw file_error(
        "cannot read {}: dataset {} is damaged, or compressed by a filter that HDF5 lacks here",
        path_.string(), dataset);
  }
}

void Reader::read_attribute(const std::string& name, hid_t type, void* value) const {
  const Handle attribute = checked(H5Aopen(file_, name.c_str(), H5P_DEFAULT), "attribute " + name);
  if (H5Sget_simple_extent_npoints(Handle(H5Aget_space(attribute))) != 1 ||
      H5Aread(attribute, type, value) < 0) {
    throw file_error("cannot read {}: attribute {} is damaged", path_.string(), name);
  }
}

std::string Reader::text(const std::string& attribute) const {
  const Handle opened =
      checked(H5Aopen(file_, attribute.c_str(), H5P_DEFAULT), "attribute " + attribute);
  const Handle type(H5Aget_type(opened));
  if (H5Tget_class(type) != H5T_STRING || H5Tis_variable_str(type) != 0) {
    throw file_error("cannot read {}: attribute {} is not a string of fixed length", path_.string(),
                     attribute);
  }
  std::string value(H5Tget_size(type), '\0');
  read_attribute(attribute, type, value.data());
  return value.substr(0, value.find('\0'));
}

std::int64_t Reader::integer(const std::string& attribute) const {
  std::int64_t value = 0;
  read_attribute(attribute, H5T_NATIVE_INT64, &value);
  return value;
}

double Reader::number(const std::string& attribute) const {
  double value = 0;
  read_attribute(attribute, H5T_NATIVE_DOUBLE, &value);
  return value;
}

}  // namespace gpmrt::storage

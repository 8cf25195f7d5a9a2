// A thin layer over HDF5: owned handles, and errors as exceptions that name the file.
#pragma once

#include <hdf5.h>

#include <cstdint>
#include <filesystem>
#include <string>
#include <utility>
#include <vector>

#include "gpmrt/model/problem.hpp"

namespace gpmrt::storage {

class Handle {
 public:
  Handle() = default;
  explicit Handle(hid_t id) : id_(id) {}
  Handle(Handle&& other) noexcept : id_(other.release()) {}
  Handle& operator=(Handle&& other) noexcept {
    std::swap(id_, other.id_);
    return *this;
  }
  ~Handle() {
    if (valid()) H5Idec_ref(id_);
  }

  operator hid_t() const { return id_; }  // NOLINT(google-explicit-constructor)
  [[nodiscard]] bool valid() const { return id_ >= 0; }
  hid_t release() { return std::exchange(id_, H5I_INVALID_HID); }

 private:
  hid_t id_ = H5I_INVALID_HID;
};

/// Call before anything else in HDF5. It stops the library from printing its error stack. If it
/// also comes before MPI starts, MPI's end cannot crash on a file that HDF5 failed to close.
void start_hdf5();

/// File access that moves only the bytes asked for. HDF5's sieve buffer would read the whole width
/// of the domain for a narrow block.
Handle access_without_sieve();

/// A field's dimensions in a file: [nz][ny][nx], [ny][nx] or [nx].
std::vector<hsize_t> shape_of(const model::Domain& domain);

/// The window's cells in a dataset's space, and a dense space for them in memory.
struct Selection {
  Selection(hid_t dataset, const model::Window& window);
  Handle in_file;
  Handle in_memory;
};

/// An HDF5 file that one rank reads by itself.
class Reader {
 public:
  explicit Reader(std::filesystem::path file);

  [[nodiscard]] std::vector<std::string> dataset_names() const;
  [[nodiscard]] bool has_dataset(const std::string& name) const;
  [[nodiscard]] std::vector<hsize_t> shape(const std::string& dataset) const;
  /// Converts integers, booleans and floats of any size.
  void read(const std::string& dataset, const model::Window& window, double* values) const;

  [[nodiscard]] std::string text(const std::string& attribute) const;
  [[nodiscard]] std::int64_t integer(const std::string& attribute) const;
  [[nodiscard]] double number(const std::string& attribute) const;

 private:
  [[nodiscard]] Handle checked(hid_t id, const std::string& what) const;
  void read_attribute(const std::string& name, hid_t type, void* value) const;

  std::filesystem::path path_;
  Handle file_;
};

}  // namespace gpmrt::storage

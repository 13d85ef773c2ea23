// The parts of the module gradproj._core, which python/gradproj/_core.pyi describes. It is private:
// the package's own interface is written in Python on top of it.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <algorithm>
#include <cstdint>
#include <memory>
#include <vector>

#include "gradproj/status.hpp"

namespace gradproj::python {

namespace nb = nanobind;

template <class Number, int kDimensions>
using ArrayIn = nb::ndarray<const Number, nb::ndim<kDimensions>, nb::c_contig, nb::device::cpu>;

// A NumPy array that takes over the vector's memory.
template <class Number>
nb::object to_numpy(std::vector<Number> values, std::vector<std::size_t> shape = {}) {
  if (shape.empty()) shape = {values.size()};
  values.reserve(1);  // NumPy would allocate memory of its own for a null pointer
  auto owned = std::make_unique<std::vector<Number>>(std::move(values));
  const nb::capsule owner(
      owned.get(), [](void* vector) noexcept { delete static_cast<std::vector<Number>*>(vector); });
  Number* data = owned.release()->data();
  return nb::cast(nb::ndarray<nb::numpy, Number>(data, shape.size(), shape.data(), owner));
}

inline nb::object status_codes(const std::vector<Status>& statuses) {
  std::vector<std::int8_t> codes(statuses.size());
  std::ranges::transform(statuses, codes.begin(),
                         [](Status s) { return static_cast<std::int8_t>(s); });
  return to_numpy(std::move(codes));
}

void bind_model(nb::module_& module);
void bind_studies(nb::module_& module);
void bind_projection(nb::module_& module);
void bind_evaluation(nb::module_& module);

}  // namespace gradproj::python

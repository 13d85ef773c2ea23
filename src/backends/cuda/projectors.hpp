#pragma once

#include <span>
#include <vector>

namespace gradproj::backends::cuda {

// CudaLibrary::complement_projectors(), on the current device.
std::vector<double> complement_projectors(std::span<const double> bases, int n, int columns);

}  // namespace gradproj::backends::cuda

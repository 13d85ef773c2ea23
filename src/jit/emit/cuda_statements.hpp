// Turns a listing into CUDA C++. The text is made of numbers and of this file's own words, so
// nothing that a model has named can reach it.
#pragma once

#include <functional>
#include <string>

#include "jit/graph/listing.hpp"

namespace gradproj::jit {

enum class Precision { single, full };

// `row` gives the variable or element that holds each row.
std::string cuda_statements(const Listing& listing, Precision precision,
                            const std::function<std::string(int)>& row);

}  // namespace gradproj::jit

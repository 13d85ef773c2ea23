#pragma once

#include <span>
#include <string_view>

#include "kernels/methods/method_info.hpp"

namespace gradproj::studies {

// In the order of kernels::Methods.
std::span<const kernels::MethodInfo> methods();

// Throws InputError for an unknown name.
int method_index(std::string_view name);

}  // namespace gradproj::studies

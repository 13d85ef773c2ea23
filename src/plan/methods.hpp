#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "gradproj/options.hpp"
#include "kernels/driver/method_info.hpp"

namespace gradproj::plan {

// In the order of kernels::Methods.
std::span<const kernels::MethodInfo> methods();

// Throws InputError for an unknown name.
int method_index(std::string_view name);

std::span<const kernels::MethodOption> options_of(const kernels::MethodInfo& method);
// Empty for an option that takes a number.
std::vector<std::string> choices_of(const kernels::MethodOption& option);
// The default first.
std::vector<std::string> line_searches_of(const kernels::MethodInfo& method);

// Sets the problem's tolerance, limit, line search and constants. Throws InputError.
void apply_options(const kernels::MethodInfo& method, const Options& options,
                   kernels::Problem& problem);

}  // namespace gradproj::plan

#include "studies/methods.hpp"

#include <fmt/core.h>

#include <array>

#include "kernels/methods/list.hpp"
#include "studies/names.hpp"

namespace gradproj::studies {
namespace {

template <class... Method>
constexpr auto infos_of(kernels::MethodList<Method...> /*list*/) {
  return std::array{Method::kInfo...};
}

constexpr auto kMethods = infos_of(kernels::Methods());

}  // namespace

std::span<const kernels::MethodInfo> methods() { return kMethods; }

int method_index(std::string_view name) {
  std::vector<std::string> names;
  for (const kernels::MethodInfo& method : kMethods) {
    if (name == method.name) return static_cast<int>(names.size());
    names.emplace_back(method.name);
  }
  throw InputError(fmt::format("there is no method '{}'\n  help: the methods are {}", name, list_names(names, names.size())));
}

}  // namespace gradproj::studies

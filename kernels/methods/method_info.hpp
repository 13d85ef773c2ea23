// What a method tells the host about itself.
#pragma once

namespace gradproj::kernels {

struct MethodInfo {
  const char* name;
  const char* summary;
  int max_iterations;
  bool uses_hessian;
};

}  // namespace gradproj::kernels

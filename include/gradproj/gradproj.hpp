/// The whole public API; docs/cpp.md is its guide.
#pragma once

#include "gradproj/compare.hpp"
#include "gradproj/error.hpp"
#include "gradproj/expression.hpp"
#include "gradproj/model.hpp"
#include "gradproj/multistart.hpp"
#include "gradproj/options.hpp"
#include "gradproj/projection.hpp"
#include "gradproj/results.hpp"
#include "gradproj/solve.hpp"
#include "gradproj/status.hpp"

namespace gradproj {

/// "major.minor.patch"
const char* version();

}  // namespace gradproj

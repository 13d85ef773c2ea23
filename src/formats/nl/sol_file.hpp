#pragma once

#include <string>

#include "gradproj/results.hpp"

namespace gradproj::nl {

// The text of the .sol file that answers an .nl file. `message` is one line for the user.
std::string sol_text(const Solution& solution, const std::string& message);

}  // namespace gradproj::nl

// Column headings as people write them: "Volume (m3)", "p/bar", "Tank volume", "temp_K".
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace gradproj::formats {

// The names that a heading may have been meant for, the likeliest first.
std::vector<std::string> names_suggested_by(std::string_view heading,
                                            const std::vector<std::string>& names);

}  // namespace gradproj::formats

#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace gradproj::formats {

// The candidate that `name` is most likely a misspelling of, for "did you mean". Case is ignored,
// and of equally close candidates the first wins.
std::optional<std::string> closest_name(std::string_view name,
                                        const std::vector<std::string>& candidates);

}  // namespace gradproj::formats

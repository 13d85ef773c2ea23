#include "formats/suggestion.hpp"

#include <algorithm>
#include <cstddef>
#include <numeric>

namespace gradproj::formats {
namespace {

// The distance takes quadratic time, and nobody types a longer name.
constexpr std::size_t kLongestName = 80;
constexpr std::size_t kMostEdits = 3;

char lower(char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c; }

// Insertions, deletions, replacements and swaps of neighbours each count as one edit. Any distance
// of `limit` or more may be reported as `limit`.
std::size_t edit_distance(std::string_view a, std::string_view b, std::size_t limit) {
  std::vector<std::size_t> older(b.size() + 1);
  std::vector<std::size_t> previous(b.size() + 1);
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), std::size_t{0});
  for (std::size_t i = 1; i <= a.size(); ++i) {
    older.swap(previous);
    previous.swap(row);
    row[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      const std::size_t replace = lower(a[i - 1]) == lower(b[j - 1]) ? 0 : 1;
      row[j] = std::min({previous[j] + 1, row[j - 1] + 1, previous[j - 1] + replace});
      if (i > 1 && j > 1 && lower(a[i - 1]) == lower(b[j - 2]) &&
          lower(a[i - 2]) == lower(b[j - 1])) {
        row[j] = std::min(row[j], older[j - 2] + 1);
      }
    }
    if (*std::min_element(row.begin(), row.end()) > limit) return limit;
  }
  return row.back();
}

}  // namespace

std::optional<std::string> closest_name(std::string_view name,
                                        const std::vector<std::string>& candidates) {
  // With more edits for its length, a short name would resemble every other.
  constexpr std::size_t kCharactersPerEdit = 3;
  if (name.size() > kLongestName) return std::nullopt;
  std::optional<std::string> best;
  std::size_t limit = std::min(kMostEdits, (name.size() + 1) / kCharactersPerEdit) + 1;
  for (const std::string& candidate : candidates) {
    const std::size_t gap =
        std::max(name.size(), candidate.size()) - std::min(name.size(), candidate.size());
    if (gap >= limit) continue;
    const std::size_t distance = edit_distance(name, candidate, limit);
    if (distance < limit) {
      limit = distance;
      best = candidate;
    }
  }
  return best;
}

}  // namespace gradproj::formats

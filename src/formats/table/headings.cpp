#include "formats/table/headings.hpp"

#include <algorithm>
#include <tuple>

#include "formats/suggestion.hpp"
#include "formats/table/records.hpp"

namespace gradproj::formats {
namespace {

enum class Glyph { separator, lower, upper, digit, foreign, continuation };

Glyph glyph_of(char c) {
  if (c >= 'a' && c <= 'z') return Glyph::lower;
  if (c >= 'A' && c <= 'Z') return Glyph::upper;
  if (c >= '0' && c <= '9') return Glyph::digit;
  const auto byte = static_cast<unsigned char>(c);
  if (byte < 0x80) return Glyph::separator;
  return byte < 0xC0 ? Glyph::continuation : Glyph::foreign;
}

// Text in lower case and without separators, so that "Flow rate" and flow_rate are the same. A
// character outside ASCII may be a letter or a separator, so it is a word by itself.
struct Words {
  explicit Words(std::string_view text) {
    Glyph last = Glyph::separator;
    for (const char c : text) {
      const Glyph glyph = glyph_of(c);
      const bool goes_on = glyph == last || glyph == Glyph::continuation ||
                           (last == Glyph::upper && glyph == Glyph::lower);
      last = glyph;
      if (glyph == Glyph::separator) continue;
      if (!goes_on) edges.push_back(letters.size());
      letters += glyph == Glyph::upper ? static_cast<char>(c - 'A' + 'a') : c;
    }
    edges.push_back(letters.size());
  }

  // Where `part` first stands as whole words, or npos.
  std::size_t find(std::string_view part) const {
    for (const std::size_t edge : edges) {
      if (letters.compare(edge, part.size(), part) == 0 &&
          std::ranges::binary_search(edges, edge + part.size())) {
        return edge;
      }
    }
    return std::string::npos;
  }

  std::string_view first() const {
    return std::string_view(letters).substr(0, edges.size() > 1 ? edges[1] : 0);
  }

  std::string letters;
  std::vector<std::size_t> edges;  // where a word begins or ends
};

std::string_view before_unit(std::string_view heading) {
  return trim(heading.substr(0, heading.find_first_of("([{/\n", 1)));
}

// The names among the heading's words: the earliest first, then the longest, then by letter case.
std::vector<std::string> names_within(std::string_view heading,
                                      const std::vector<std::string>& names) {
  // The "s" of "time (s)" is a unit, even if the model has an s.
  constexpr std::size_t kLongestUnit = 3;
  const Words words(heading);
  const std::size_t unit = Words(before_unit(heading)).letters.size();
  std::vector<std::tuple<std::size_t, std::ptrdiff_t, bool, std::string>> found;
  for (const std::string& name : names) {
    const std::string letters = Words(name).letters;
    const std::size_t at = letters.empty() ? std::string::npos : words.find(letters);
    if (at == std::string::npos || (at >= unit && letters.size() <= kLongestUnit)) continue;
    found.emplace_back(at, -std::ssize(letters), heading.find(name) == std::string::npos, name);
  }
  std::ranges::sort(found);
  std::vector<std::string> within;
  within.reserve(found.size());
  for (auto& match : found) within.push_back(std::move(std::get<std::string>(match)));
  return within;
}

// As "Vol." and volume, or "temperature" and temp.
bool one_abbreviates_other(std::string_view a, std::string_view b) {
  constexpr std::size_t kShortest = 3;
  return std::min(a.size(), b.size()) >= kShortest && (a.starts_with(b) || b.starts_with(a));
}

}  // namespace

std::vector<std::string> names_suggested_by(std::string_view heading,
                                            const std::vector<std::string>& names) {
  std::vector<std::string> suggested = names_within(heading, names);
  if (const auto misspelt = closest_name(heading, names)) {
    suggested.insert(suggested.begin(), *misspelt);
  }
  if (const auto misspelt = closest_name(before_unit(heading), names)) {
    suggested.push_back(*misspelt);
  }
  if (!suggested.empty()) return suggested;

  const Words words(heading);
  for (const std::string& name : names) {
    if (one_abbreviates_other(words.first(), Words(name).letters)) suggested.push_back(name);
  }
  return suggested;
}

}  // namespace gradproj::formats

// The command line, parsed.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "gradproj/compare.hpp"
#include "model/formulation.hpp"

namespace gradproj::cli {

// The exit statuses.
inline constexpr int kAllOptimal = 0;
inline constexpr int kNotAllOptimal = 1;
inline constexpr int kCannotRun = 2;

// One of `count` consecutive slices of a batch, numbered from 1.
struct Shard {
  std::int64_t number = 1;
  std::int64_t count = 1;
};

struct Arguments {
  int (*command)(const Arguments&) = nullptr;

  std::filesystem::path model;
  std::vector<std::filesystem::path> data;
  std::vector<model::Setting> settings;
  Options options;
  bool json = false;
  bool trace = false;

  std::string table;
  Grid grid;
  Shard shard;
  std::string output;
  bool resume = false;

  Starts starts{.count = 0};
  CompareOptions compare;
};

// Nothing if the request was for help or the version, which has then been printed. Throws
// InputError.
std::optional<Arguments> parse_arguments(int argc, const char* const* argv);

}  // namespace gradproj::cli

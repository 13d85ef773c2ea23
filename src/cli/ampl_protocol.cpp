#include "cli/ampl_protocol.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <map>
#include <sstream>

#include "formats/nl/sol_file.hpp"
#include "formats/output_file.hpp"
#include "gradproj/gradproj.hpp"

namespace gradproj::cli {
namespace {

// A name is followed by '=' or by a space, and its value may be in quotes.
std::map<std::string, std::string> read_keywords(std::string text) {
  std::ranges::replace_if(
      text, [](char c) { return c == '=' || c == '"' || c == '\''; }, ' ');
  std::istringstream words(text);
  std::map<std::string, std::string> keywords;
  for (std::string name; words >> name;) {
    std::ranges::replace(name, '_', '-');
    if (words >> keywords[name]) continue;
    throw InputError(fmt::format("the option '{}' has no value\n  help: write NAME=VALUE", name));
  }
  return keywords;
}

std::vector<std::string> as_command_line(const std::string& stub,
                                         const std::map<std::string, std::string>& keywords) {
  constexpr std::array<std::string_view, 9> kFlags{
      "method", "backend", "tol", "max-iter", "line-search", "threads", "pool", "starts", "seed"};
  std::vector<std::string> words{"gradproj", keywords.contains("starts") ? "multistart" : "solve",
                                 stub.ends_with(".nl") ? stub : stub + ".nl"};
  for (const auto& [name, value] : keywords) {
    const bool is_flag = std::ranges::count(kFlags, name) > 0;
    words.push_back(fmt::format("--{}{}={}", is_flag ? "" : "option=", name, value));
  }
  return words;
}

// The outcome is in the .sol file. Any exit status but 0 would mean that there is none.
int answer_with_sol_file(const Arguments& arguments) {
  const Model model = Model::read(arguments.model);
  formats::OutputFile file(std::filesystem::path(arguments.model).replace_extension(".sol"));
  const Solution solution = arguments.starts.count > 0
                                ? multistart(model, arguments.starts, arguments.options).best
                                : solve(model, arguments.options);
  const std::string message =
      fmt::format("gradproj {}: {}; objective {:.10g}; {} iterations", version(),
                  to_string(solution.status), solution.objective, solution.iterations);
  file.write(nl::sol_text(solution, message));
  file.close();
  fmt::print("{}\n", message);
  return 0;
}

}  // namespace

bool is_ampl_call(int argc, const char* const* argv) {
  return argc >= 3 && std::string_view(argv[2]) == "-AMPL";
}

std::optional<Arguments> parse_ampl_call(int argc, const char* const* argv) {
  const char* from_environment = std::getenv("gradproj_options");  // NOLINT(concurrency-mt-unsafe)
  std::string text = from_environment == nullptr ? "" : from_environment;
  for (int k = 3; k < argc; ++k) (text += ' ') += argv[k];

  const std::vector<std::string> words = as_command_line(argv[1], read_keywords(text));
  std::vector<const char*> pointers(words.size());
  std::ranges::transform(words, pointers.begin(), &std::string::c_str);
  auto arguments = parse_arguments(static_cast<int>(pointers.size()), pointers.data());
  if (arguments) arguments->command = answer_with_sol_file;
  return arguments;
}

}  // namespace gradproj::cli

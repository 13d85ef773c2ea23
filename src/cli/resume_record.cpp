#include "cli/resume_record.hpp"

#include <fmt/core.h>

#include <fstream>
#include <nlohmann/json.hpp>

#include "cli/report.hpp"
#include "formats/fingerprint.hpp"
#include "gradproj/gradproj.hpp"

namespace gradproj::cli {
namespace {

// Users keep records across releases. So the facts are the user's own words and the bytes of their
// files, never anything compiled from them, and their spelling must not change.
constexpr int kRecordFormat = 2;
// This differs only in the digest of the table.
constexpr int kFirstRecordFormat = 1;

std::string digest_of_table(const std::string& path, int format) {
  if (path.empty()) return "";
  return formats::fingerprint(formats::open_bytes(path), format == kFirstRecordFormat
                                                             ? formats::Digest::fnv
                                                             : formats::Digest::xxh3);
}

std::string record_path(const std::string& output) { return output + ".resume"; }

template <class Items, class Describe>
std::string describe_each(const Items& items, Describe describe) {
  std::string text;
  for (const auto& item : items) text += (text.empty() ? "" : " ") + describe(item);
  return text;
}

std::map<std::string, std::string> facts_of_options(const Arguments& arguments) {
  const Options& options = arguments.options;
  const auto setting = [](const model::Setting& s) { return s.name + "=" + s.value; };
  const auto option = [](const auto& pair) { return pair.first + "=" + pair.second; };
  const auto box = [](const Box& b) { return fmt::format("{}={}:{}", b.name, b.low, b.high); };
  const auto axis = [](const Axis& a) {
    return fmt::format("{}={}:{}:{}", a.name, a.low, a.high, a.count);
  };
  return {
      {"--set", describe_each(arguments.settings, setting)},
      {"--grid", describe_each(arguments.grid.axes, axis)},
      {"--shard", fmt::format("{}/{}", arguments.shard.number, arguments.shard.count)},
      {"--starts", std::to_string(arguments.starts.count)},
      {"--seed", std::to_string(arguments.starts.seed)},
      {"--box", describe_each(arguments.starts.boxes, box)},
      {"--method", options.method},
      {"--backend", to_string(options.backend)},
      {"--tol", fmt::format("{}", options.tolerance)},
      {"--max-iter", options.max_iterations ? std::to_string(*options.max_iterations) : ""},
      {"--line-search", options.line_search},
      {"--option", describe_each(options.method_options, option)},
      {"--duals", options.duals ? "on" : ""},
      {"--sensitivity", options.sensitivity ? "on" : ""},
  };
}

std::string shown_fact(const std::string& value) { return value.empty() ? "not given" : value; }

}  // namespace

ResumeRecord::ResumeRecord(const Arguments& arguments, const formats::FileSet& model_files)
    : output_(arguments.output), table_(arguments.table), facts_(facts_of_options(arguments)) {
  facts_["model"] = formats::fingerprint(model_files);
  facts_["table"] = digest_of_table(table_, kRecordFormat);
}

void ResumeRecord::refuse(const std::string& reason) const {
  throw InputError(fmt::format(
      "{}: error: cannot resume, because {}\n  help: the file is unchanged; to start again and "
      "replace it, leave out --resume",
      output_, reason));
}

void ResumeRecord::require_match() const {
  const std::string path = record_path(output_);
  std::ifstream file(path);
  if (!file) refuse(fmt::format("there is no {}; a run removes that when it finishes", path));
  const Json record = Json::parse(file, nullptr, /*allow_exceptions=*/false);
  if (!record.is_object()) refuse(path + " is damaged");
  std::map<std::string, std::string> facts = facts_;
  if (const Json format = record.value("format", Json()); format == kFirstRecordFormat) {
    facts["table"] = digest_of_table(table_, kFirstRecordFormat);
  } else if (format != kRecordFormat) {
    refuse(path + " is in the format of another version of gradproj");
  }
  for (const auto& [name, value] : facts) {
    const Json earlier = record.value(name, Json());
    if (!earlier.is_string()) refuse(path + " is damaged");
    if (earlier == value) continue;
    // Rows that a GPU may have solved have no bits to keep to, and that GPU may have failed.
    if (name == "--backend" && (earlier == "cuda" || earlier == "auto")) continue;
    if (name == "model" || name == "table") refuse(fmt::format("the {} has changed", name));
    refuse(fmt::format("{} was {} and is now {}", name, shown_fact(earlier), shown_fact(value)));
  }
  if (const Json began = record.value("version", Json()); began.is_string() && began != version()) {
    fmt::print(stderr, "notice: gradproj {} began {}; its rows are kept, and {} solves the rest\n",
               began.get<std::string>(), output_, version());
  }
}

bool ResumeRecord::save() const {
  Json record{{"format", kRecordFormat}, {"version", version()}};
  for (const auto& [name, value] : facts_) record[name] = value;
  std::ofstream file(record_path(output_));
  file << record.dump(2, ' ', false, Json::error_handler_t::replace) << '\n';
  file.close();
  return file.good();
}

void ResumeRecord::remove_for(const std::string& output) {
  std::error_code absent;
  std::filesystem::remove(record_path(output), absent);
}

}  // namespace gradproj::cli

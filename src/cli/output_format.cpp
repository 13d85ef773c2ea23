#include "cli/output_format.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cctype>

#include "batch/sinks/csv_sink.hpp"
#include "batch/sinks/npy_sink.hpp"
#include "cli/batch_files.hpp"
#include "cli/report.hpp"
#include "formats/table/numbers.hpp"

namespace gradproj::cli {
namespace {

using Survey = batch::TableInstances::Survey;

// Formats are without number, so the list is of the endings that promise none but CSV.
void warn_of_other_format(const std::filesystem::path& output) {
  constexpr std::array<std::string_view, 10> kPlain{"csv", "txt", "text", "dat",  "data",
                                                    "out", "log", "tmp",  "temp", "part"};
  if (output.extension().string().size() < 2) return;
  std::string ending = output.extension().string().substr(1);
  for (char& c : ending) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  if (std::ranges::count(kPlain, ending) > 0 || formats::parse_number(ending)) return;
  fmt::print(stderr,
             "{}: warning: this file will hold CSV text, although its name ends in {}\n  help: "
             "end the name in .csv, or in .npy for a NumPy array; no other format is written\n",
             output.string(), output.extension().string());
}

// NumPy's strings have one width for a whole column, at four bytes for each character.
void warn_of_padding(const Arguments& arguments, const Survey& survey,
                     const batch::ResultColumns& columns, std::size_t record_bytes) {
  constexpr double kNoticeableBytes = 2e5;
  constexpr double kNoticeableGrowth = 4;
  const auto rows = static_cast<double>(survey.rows);
  const double bytes = rows * static_cast<double>(record_bytes);
  double needed = bytes;
  for (const Survey::Text& text : survey.texts) {
    needed -= sizeof(char32_t) *
              (rows * static_cast<double>(text.width) - static_cast<double>(text.characters));
  }
  if (bytes < kNoticeableBytes || bytes < kNoticeableGrowth * needed) return;
  const auto widest = std::ranges::max_element(survey.texts, {}, &Survey::Text::width);
  fmt::print(stderr,
             "{}:{}: warning: a cell of column '{}' has {} characters, and an .npy file pads every "
             "row to the longest, so the results take {:.1f} MB, {:.0f} times their contents\n  "
             "help: shorten that cell, remove the column, or write a .csv file\n",
             arguments.table, widest->line, columns.echoed[widest - survey.texts.begin()],
             with_separators(static_cast<std::int64_t>(widest->width)), bytes / 1e6,
             bytes / needed);
}

}  // namespace

std::unique_ptr<batch::FileSink> open_sink(const Arguments& arguments,
                                           const model::ModelSource& source,
                                           const batch::ResultColumns& columns,
                                           const batch::Instances& instances,
                                           formats::OutputFile& file) {
  if (!arguments.output.ends_with(".npy")) {
    warn_of_other_format(arguments.output);
    return std::make_unique<batch::CsvSink>(columns, instances, file);
  }
  if (!file.is_regular()) {
    throw InputError(fmt::format(
        "{}: error: an .npy file cannot be written to a pipe or a device\n  help: name a file",
        arguments.output));
  }
  Survey survey;
  if (instances.echo_columns().size() > instances.inputs().size()) {
    require_table_file(arguments, "an .npy file with carried columns");
    survey = survey_table(arguments, source);
  }
  std::vector<std::size_t> widths(survey.texts.size());
  std::ranges::transform(survey.texts, widths.begin(), &Survey::Text::width);
  auto sink = std::make_unique<batch::NpySink>(columns, instances, std::move(widths), file);
  warn_of_padding(arguments, survey, columns, sink->record_bytes());
  return sink;
}

}  // namespace gradproj::cli

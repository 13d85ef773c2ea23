#include "batch/sinks/csv_sink.hpp"

#include <algorithm>
#include <utility>

#include "formats/csv_cells.hpp"
#include "formats/table/records.hpp"

namespace gradproj::batch {
namespace {

// Reads a record that this program wrote, with its line end. Returns false if it is cut short.
bool read_whole_record(std::istream& stream, std::string& record) {
  record.clear();
  bool in_quotes = false;
  for (std::string line; std::getline(stream, line) && !stream.eof();) {
    (record += line) += '\n';
    in_quotes = in_quotes != (std::ranges::count(line, '"') % 2 == 1);
    if (!in_quotes) return true;
  }
  return false;
}

// Versions of this program differ in which text they quote, and which they guard by an apostrophe.
std::string without_quoting(std::string record) {
  std::erase_if(record, [](char c) { return c == '"' || c == '\''; });
  return record;
}

std::optional<std::size_t> status_named(std::string_view name) {
  for (int k = 0; k < kStatusCount; ++k) {
    if (name == to_string(static_cast<Status>(k))) return k;
  }
  return std::nullopt;
}

}  // namespace

CsvSink::CsvSink(const ResultColumns& columns, const Instances& instances,
                 formats::OutputFile& file)
    : instances_(instances),
      file_(file),
      status_column_(1 + columns.echoed.size()),
      number_count_(columns.numbers.size()),
      header_("instance") {
  const auto append = [&](const std::vector<std::string>& names) {
    for (const std::string& name : names) formats::append_text(header_ += ',', name);
  };
  append(columns.echoed);
  header_ += ",status";
  append(columns.numbers);
  header_ += '\n';
}

void CsvSink::digest(Chunk& chunk) {
  std::string& text = chunk.output_text;
  text.clear();
  // Growing would copy the text and touch twice its pages.
  constexpr std::size_t kUsualCellBytes = 20;
  text.reserve(kUsualCellBytes * (status_column_ + number_count_) * chunk.size);
  for (int row = 0; row < chunk.size; ++row) {
    const ResultRow result(chunk, row);
    formats::append_integer(text, instances_.first_number() + chunk.first + row);
    instances_.echo(chunk, row, text);
    (text += ',') += to_string(result.status());
    formats::append_numbers(text, {result.numbers(), number_count_});
    text += '\n';
  }
}

void CsvSink::write_header() {
  if (!header_.empty()) file_.write(std::exchange(header_, ""));
}

void CsvSink::deliver(Chunk& chunk) {
  write_header();
  file_.write(chunk.output_text);
}

Summary CsvSink::resume(std::istream& earlier) {
  Summary kept;
  std::string record;
  if (!read_whole_record(earlier, record)) return kept;
  if (without_quoting(record) != without_quoting(header_)) refuse_other_columns();
  std::int64_t bytes = std::ssize(record);
  for (formats::Cells cells; read_whole_record(earlier, record); ++kept.instances) {
    cells.split(record, ',');
    const auto status = status_named(cells[status_column_]);
    if (!status || cells.size() != status_column_ + 1 + number_count_ ||
        cells[0] != std::to_string(instances_.first_number() + kept.instances)) {
      break;
    }
    ++kept.statuses.at(*status);
    bytes += std::ssize(record);
  }
  header_.clear();
  file_.keep(bytes);
  return kept;
}

void CsvSink::finish() {
  write_header();
  file_.close();
}

}  // namespace gradproj::batch

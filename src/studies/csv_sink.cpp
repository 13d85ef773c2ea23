#include "studies/csv_sink.hpp"

#include <utility>

#include "formats/csv_cells.hpp"

namespace gradproj::studies {

CsvSink::CsvSink(const ResultColumns& columns, const Instances& instances,
                 formats::OutputFile& file)
    : instances_(instances),
      file_(file),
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
  for (int row = 0; row < chunk.size; ++row) {
    const ResultRow result(&chunk.results[row * (1 + number_count_)]);
    formats::append_integer(text, chunk.first + row);
    instances_.echo(chunk, row, text);
    (text += ',') += to_string(result.status());
    for (std::size_t k = 0; k < number_count_; ++k)
      formats::append_number(text += ',', result.numbers()[k]);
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

void CsvSink::finish() {
  write_header();
  file_.close();
}

}  // namespace gradproj::studies

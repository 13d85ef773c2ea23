#pragma once

#include "formats/output_file.hpp"
#include "studies/file_sink.hpp"
#include "studies/result_columns.hpp"

namespace gradproj::studies {

// Formats rows on the threads that solved them, and writes them in order.
class CsvSink final : public FileSink {
 public:
  CsvSink(const ResultColumns& columns, const Instances& instances, formats::OutputFile& file);

  void digest(Chunk& chunk) override;
  void deliver(Chunk& chunk) override;
  Summary resume(std::istream& earlier) override;
  void finish() override;

 private:
  void write_header();

  const Instances& instances_;
  formats::OutputFile& file_;
  std::size_t status_column_;
  std::size_t number_count_;
  std::string header_;  // until it is written
};

}  // namespace gradproj::studies

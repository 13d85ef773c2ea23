#pragma once

#include "batch/sinks/file_sink.hpp"
#include "batch/sinks/result_columns.hpp"
#include "formats/output_file.hpp"

namespace gradproj::batch {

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

}  // namespace gradproj::batch

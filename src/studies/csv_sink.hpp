#pragma once

#include "formats/output_file.hpp"
#include "studies/result_columns.hpp"
#include "studies/sweep.hpp"

namespace gradproj::studies {

// Formats rows on the threads that solved them, and writes them in order.
class CsvSink final : public Sink {
 public:
  CsvSink(const ResultColumns& columns, const Instances& instances, formats::OutputFile& file);

  void digest(Chunk& chunk) override;
  void deliver(Chunk& chunk) override;
  // A table with no rows still gets its header.
  void finish();

 private:
  void write_header();

  const Instances& instances_;
  formats::OutputFile& file_;
  std::size_t number_count_;
  std::string header_;  // until it is written
};

}  // namespace gradproj::studies

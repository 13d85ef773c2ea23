#pragma once

#include <array>

#include "batch/sinks/file_sink.hpp"
#include "batch/sinks/result_columns.hpp"
#include "formats/npy.hpp"
#include "formats/output_file.hpp"

namespace gradproj::batch {

// Writes a structured NumPy array. The header is kept up to date, so the file loads at any time.
class NpySink final : public FileSink {
 public:
  // `text_widths` has, for each echoed column that is carried, the characters of its longest cell.
  NpySink(const ResultColumns& columns, const Instances& instances,
          std::vector<std::size_t> text_widths, formats::OutputFile& file);

  void digest(Chunk& chunk) override;
  void deliver(Chunk& chunk) override;
  Summary resume(std::istream& earlier) override;
  void finish() override;

  std::size_t record_bytes() const { return record_bytes_; }

 private:
  void add_field(const std::string& name, std::string type, std::size_t bytes);
  void append_echo(const Chunk& chunk, int row, std::string& record) const;
  int rows_in_piece() const;
  // Leaves in the chunk's text the records of the piece that begins at row `first`.
  void format_piece(Chunk& chunk, int first) const;
  // Nothing unless the record is that of this instance, with a status.
  std::optional<std::size_t> status_in(std::string_view record, std::int64_t instance) const;
  void write_header();

  const Instances& instances_;
  formats::OutputFile& file_;
  std::vector<EchoColumn> echoed_;
  std::vector<std::size_t> text_widths_;
  std::size_t number_count_;
  std::vector<formats::NpyField> fields_;
  std::array<std::string, kStatusCount> status_texts_;
  std::size_t status_offset_ = 0;
  std::size_t record_bytes_ = 0;
  std::int64_t rows_ = 0;
  bool has_written_ = false;
};

}  // namespace gradproj::batch

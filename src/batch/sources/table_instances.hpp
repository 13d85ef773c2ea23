#pragma once

#include <functional>

#include "batch/sources/instances.hpp"
#include "formats/table/table_reader.hpp"

namespace gradproj::batch {

// One instance for each row of a table file, read as the run goes.
class TableInstances final : public Instances {
 public:
  using Notify = std::function<void(const std::string&)>;

  // "-" is standard input.
  TableInstances(const model::ModelSource& source, const std::string& path, const Notify& notify);
  TableInstances(const plan::NameIndex& names, formats::ByteSource bytes, const std::string& name,
                 const Notify& notify);

  std::optional<std::int64_t> expected_size() const override {
    return reader_.estimate_rows(file_bytes_);
  }
  void read(Chunk& chunk, int capacity) override;
  void prepare(Chunk& chunk) const override;
  std::vector<EchoColumn> echo_columns() const override { return columns_; }
  void echo(const Chunk& chunk, int row, std::string& text) const override;
  std::string_view carried_text(const Chunk& chunk, int row, std::size_t column) const override;

  // Reads the table to its end.
  struct Survey {
    struct Text {
      std::size_t width = 1;       // the characters of the longest cell, from 1
      std::int64_t line = 0;       // of that cell
      std::size_t characters = 0;  // of all the cells
    };
    std::int64_t rows = 0;
    std::vector<Text> texts;  // by column; only those that are carried are measured
  };
  Survey survey();

 private:
  void match_columns(const plan::NameIndex& names);
  void announce_carried_columns(const plan::NameIndex& names, const Notify& notify) const;

  formats::TableReader reader_;
  std::optional<std::uintmax_t> file_bytes_;
  std::vector<EchoColumn> columns_;
  std::int64_t next_ = 0;
};

}  // namespace gradproj::batch

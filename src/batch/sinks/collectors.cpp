#include "batch/sinks/collectors.hpp"

namespace gradproj::batch {
namespace {

Results with_names(const ResultColumns& columns) {
  Results results;
  results.names = columns.inputs;
  results.names.insert(results.names.end(), columns.numbers.begin(), columns.numbers.end());
  results.columns.resize(results.names.size());
  return results;
}

void resize(Results& results, std::int64_t rows) {
  results.status.resize(rows);
  for (std::vector<double>& column : results.columns) column.resize(rows);
}

void copy_rows(const Chunk& chunk, Results& results) {
  const std::int64_t offset = chunk.first - results.first_instance;
  const std::size_t input_count = chunk.inputs.size() / chunk.size;
  const std::size_t result_count = chunk.results.size() / chunk.size;
  const auto copy_column = [&](std::size_t column, const double* first, std::size_t stride) {
    double* target = results.columns[column].data() + offset;
    for (int row = 0; row < chunk.size; ++row) target[row] = first[row * stride];
  };
  for (std::size_t k = 0; k < input_count; ++k) copy_column(k, &chunk.inputs[k], input_count);
  const double* numbers = ResultRow(chunk, 0).numbers();
  for (std::size_t k = 0; input_count + k < results.columns.size(); ++k)
    copy_column(input_count + k, numbers + k, result_count);
  for (int row = 0; row < chunk.size; ++row) {
    results.status[offset + row] = ResultRow(&chunk.results[row * result_count]).status();
  }
}

}  // namespace

ResultCollector::ResultCollector(const ResultColumns& columns, std::int64_t size)
    : results_(with_names(columns)) {
  resize(results_, size);
}

void ResultCollector::digest(Chunk& chunk) { copy_rows(chunk, results_); }

Results ResultCollector::take(const Summary& summary) && {
  results_.summary = summary;
  return std::move(results_);
}

ResultStream::ResultStream(const ResultColumns& columns, const Receiver& receive)
    : rows_(with_names(columns)), receive_(receive) {}

void ResultStream::deliver(Chunk& chunk) {
  rows_.first_instance = chunk.first;
  resize(rows_, chunk.size);
  copy_rows(chunk, rows_);
  receive_(rows_);
}

}  // namespace gradproj::batch

#include "backends/queue/packing.hpp"

#include <algorithm>
#include <utility>

#include "kernels/slot/result_layout.hpp"

namespace gradproj::backends {

kernels::Part append_part(Load& load, const Chunk& chunk, const InputRecipe& recipe) {
  const kernels::Part part{chunk.first, chunk.size, load.size, load.point_count, 0, 0};
  load.parts[load.part_count++] = part;
  load.size += chunk.size;
  load.point_count += static_cast<int>((chunk.first + chunk.size - 1) / recipe.starts -
                                       chunk.first / recipe.starts + 1);
  return part;
}

void pack(const Chunk& chunk, Batch& batch, const InputRecipe& recipe, const kernels::Part& part,
          Load& load) {
  double* points = load.points + std::size_t{1} * part.first_point * recipe.given;
  if (recipe.gives_all()) {
    std::ranges::copy(chunk.inputs, points);
  } else {
    batch.give_points(chunk, points);
  }
}

std::vector<int> unpack(const Load& load, const kernels::Part& part, const ChunkShape& shape,
                        Chunk& chunk) {
  const std::size_t width = shape.result_count;
  const bool merged = load.kept != nullptr;
  if (merged)
    chunk.kept.assign(load.kept + part.first_kept, load.kept + part.first_kept + part.kept);
  const double* results = load.results + width * (merged ? part.first_kept : part.first_row);
  chunk.results.assign(results, results + width * chunk.rows());

  std::vector<int> unsolved;
  constexpr auto kStatus = static_cast<std::size_t>(kernels::ResultField::status);
  for (int row = 0; load.unsolved > 0 && row < chunk.rows(); ++row) {
    if (chunk.results[row * width + kStatus] == kernels::kUnsolved) unsolved.push_back(row);
  }
  return unsolved;
}

Stragglers::Stragglers(Chunk& whole, std::vector<int> rows, const ChunkShape& shape)
    : whole_(whole), rows_(std::move(rows)) {
  size = static_cast<int>(rows_.size());
  results.resize(rows_.size() * shape.result_count);
  for (const int row : rows_) {
    const double* own =
        whole.inputs.data() + std::size_t{1} * whole.kept_at(row).row * shape.input_count;
    inputs.insert(inputs.end(), own, own + shape.input_count);
  }
}

Chunk& Stragglers::rejoin() {
  const std::size_t width = results.size() / rows_.size();
  for (std::size_t k = 0; k < rows_.size(); ++k)
    std::copy_n(&results[k * width], width, &whole_.results[rows_[k] * width]);
  return whole_;
}

}  // namespace gradproj::backends

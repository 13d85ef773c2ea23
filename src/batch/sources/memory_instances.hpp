// Instances that need no file.
#pragma once

#include "batch/sources/instances.hpp"
#include "gradproj/solve.hpp"

namespace gradproj::batch {

// The model as it stands.
class SingleInstance final : public NumberedInstances {
 public:
  void prepare(Chunk& /*chunk*/) const override {}
};

class GridInstances final : public NumberedInstances {
 public:
  GridInstances(const model::ModelSource& source, const Grid& grid);
  void prepare(Chunk& chunk) const override;
  backends::InputRecipe recipe() const override;

 private:
  std::vector<kernels::GridAxis> axes_;
};

class ColumnInstances final : public NumberedInstances {
 public:
  ColumnInstances(const model::ModelSource& source, Table table);
  void prepare(Chunk& chunk) const override;

 private:
  Table table_;
};

}  // namespace gradproj::batch

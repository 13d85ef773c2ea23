#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "backends/chunk.hpp"
#include "backends/load.hpp"
#include "plan/names.hpp"

namespace gradproj::batch {

using backends::Chunk;

// A column that the results repeat: an input, or text that is carried through.
struct EchoColumn {
  std::string name;  // of a carried column
  int input = -1;
};

// Where the instances of a batch come from. read() and prepare() are as in backends::Batch.
class Instances {
 public:
  virtual ~Instances() = default;

  const std::vector<plan::Input>& inputs() const { return inputs_; }
  virtual std::optional<std::int64_t> expected_size() const = 0;
  virtual void read(Chunk& chunk, int capacity) = 0;
  virtual void prepare(Chunk& chunk) const = 0;
  // How a device can come by the same inputs. give_points() is as in backends::Batch.
  virtual backends::InputRecipe recipe() const {
    return {.given = static_cast<int>(inputs_.size())};
  }
  virtual void give_points(const Chunk& /*chunk*/, double* /*points*/) const {}
  // Passes over the next instances, or as many as there are.
  virtual void skip(std::int64_t count);
  // What the results call the instance that the chunks number 0.
  virtual std::int64_t first_number() const { return 0; }

  virtual std::vector<EchoColumn> echo_columns() const;
  // Appends a comma and a CSV cell for each of those.
  virtual void echo(const Chunk& chunk, int row, std::string& text) const;
  // The cell of one that is carried, valid until this thread's next call.
  virtual std::string_view carried_text(const Chunk& /*chunk*/, int /*row*/,
                                        std::size_t /*column*/) const {
    return {};
  }

 protected:
  std::vector<plan::Input> inputs_;
};

// Instances that can be computed from their numbers.
class NumberedInstances : public Instances {
 public:
  std::optional<std::int64_t> expected_size() const override { return size_; }
  void read(Chunk& chunk, int capacity) override;
  void skip(std::int64_t count) override;

 protected:
  std::int64_t size_ = 1;

 private:
  std::int64_t next_ = 0;
};

}  // namespace gradproj::batch

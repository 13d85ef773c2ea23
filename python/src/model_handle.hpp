#pragma once

#include <cstdint>
#include <vector>

#include "api/access.hpp"

namespace gradproj::python {

// A model, and the expressions that Python knows by number. The numbers count the expressions in
// the order of their making, so they do not depend on how the graph simplifies them, and a pickle
// can store them.
class ModelHandle {
 public:
  using Id = std::int64_t;

  ModelHandle() = default;
  explicit ModelHandle(Model model) : model_(std::move(model)) {}

  const Model& model() const { return model_; }
  const model::ModelSource& source() const { return detail::Access::source(model_); }

  // Throws InputError while another thread solves the model.
  Model& edit() {
    if (readers_ == 0) return model_;
    throw InputError(
        "the model is being solved by another thread\n  help: wait for that, or change a copy");
  }

  const Expression& operator[](Id id) const { return expressions_.at(id); }
  // Returns the number of the first.
  Id add(const std::vector<Expression>& made) {
    expressions_.insert(expressions_.end(), made.begin(), made.end());
    return std::ssize(expressions_) - std::ssize(made);
  }

  // Marks the model as in use. The GIL must be held at both ends of its life.
  class Reading {
   public:
    explicit Reading(ModelHandle& handle) : handle_(handle) { ++handle_.readers_; }
    ~Reading() { --handle_.readers_; }
    Reading(const Reading&) = delete;
    Reading& operator=(const Reading&) = delete;

   private:
    ModelHandle& handle_;
  };

 private:
  Model model_;
  std::vector<Expression> expressions_;
  int readers_ = 0;
};

}  // namespace gradproj::python

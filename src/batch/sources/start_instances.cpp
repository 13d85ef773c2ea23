#include "batch/sources/start_instances.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "formats/suggestion.hpp"

namespace gradproj::batch {
namespace {

using model::NodeId;
using model::Op;

// The box given for each variable, if any. A later one overrides an earlier.
std::vector<const Box*> box_of_each_variable(const model::Formulation& formulation,
                                             const Starts& starts) {
  std::vector<std::string> names;
  for (const model::Variable& variable : formulation.variables) names.push_back(variable.name);
  std::vector<const Box*> boxes(names.size());
  for (const Box& box : starts.boxes) {
    if (!(box.low <= box.high) || !std::isfinite(box.high - box.low)) {
      throw InputError(fmt::format(
          "the box of '{}' runs from {} to {}\n  help: give finite ends, the lower first", box.name,
          box.low, box.high));
    }
    bool matched = false;
    for (std::size_t j = 0; j < names.size(); ++j) {
      if (!plan::is_same_name(names[j], box.name) && !names[j].starts_with(box.name + "["))
        continue;
      boxes[j] = &box;
      matched = true;
    }
    if (matched) continue;
    const auto close = formats::closest_name(box.name, names);
    throw InputError(fmt::format("a box names '{}', which is not a variable\n  help: {}", box.name,
                                 close ? fmt::format("did you mean '{}'?", *close)
                                       : "the variables are " + plan::list_names(names)));
  }
  return boxes;
}

void respread(model::Formulation& formulation, const model::Structure& structure,
              const Starts& starts) {
  // Bounds further apart than this many times the start's size say nothing of where to look.
  constexpr double kHugeWidth = 1e4;
  model::Graph& g = formulation.graph;
  const auto new_input = [&] {
    formulation.parameters.emplace_back();
    return g.parameter(static_cast<int>(formulation.parameters.size()) - 1);
  };
  const std::vector<const Box*> boxes = box_of_each_variable(formulation, starts);
  const NodeId reach = new_input();
  for (std::size_t j = 0; j < boxes.size(); ++j) {
    const NodeId lower = structure.lower[j];
    const NodeId upper = structure.upper[j];
    const auto inside = [&](NodeId x) {
      return g.binary(Op::min, g.binary(Op::max, x, lower), upper);
    };
    NodeId& start = formulation.variables[j].start;
    const NodeId centre = inside(start);
    const NodeId at_least_one = g.binary(Op::max, g.unary(Op::abs, centre), g.constant(1));
    // A start of 0, or one outside the bounds, says nothing of the variable's size.
    const NodeId tells = g.select(start, g.binary(Op::equal, start, centre), g.constant(0));
    const NodeId size = g.select(tells, g.unary(Op::abs, centre), at_least_one);
    const NodeId is_moderate =
        g.binary(Op::less_equal, g.sub(upper, lower), g.mul(g.constant(kHugeWidth), at_least_one));
    NodeId from = g.select(is_moderate, lower, inside(g.sub(centre, g.mul(reach, size))));
    NodeId to = g.select(is_moderate, upper, inside(g.add(centre, g.mul(reach, size))));
    if (boxes[j] != nullptr) {
      from = inside(g.constant(boxes[j]->low));
      to = inside(g.constant(boxes[j]->high));
    }
    start = g.select(reach, g.add(from, g.mul(new_input(), g.sub(to, from))), start);
  }
}

}  // namespace

plan::JobExtras spread_starts(const Starts& starts) {
  return {.respread_starts = [starts](model::Formulation& formulation,
                                      const model::Structure& structure) {
    respread(formulation, structure, starts);
  }};
}

StartInstances::StartInstances(Instances& points, const Starts& starts, int variables)
    : points_(points), starts_(starts.count), sequence_(variables + 1, starts.seed) {
  if (starts.count < 1 || starts.count > std::numeric_limits<std::int32_t>::max()) {
    throw InputError(fmt::format(
        "the number of starts cannot be {}\n  help: give 1 to 2,147,483,647", starts.count));
  }
  inputs_ = points.inputs();
  inputs_.resize(inputs_.size() + 1 + variables, {"", true});
}

std::optional<std::int64_t> StartInstances::expected_size() const {
  const auto points = points_.expected_size();
  if (!points || *points > std::numeric_limits<std::int64_t>::max() / starts_) return std::nullopt;
  return *points * starts_;
}

void StartInstances::read_points() {
  constexpr std::int64_t kInstancesPerPointChunk = 4096;
  auto points = std::make_unique<Chunk>();
  points_.read(*points, static_cast<int>(1 + kInstancesPerPointChunk / starts_));
  if (points->size == 0) return;
  points->inputs.resize(points->size * points_.inputs().size());
  points_.prepare(*points);
  points_read_ += points->size;
  const std::lock_guard lock(mutex_);
  held_.push_back(std::move(points));
}

// A chunk of starts never spans two chunks of points.
void StartInstances::read(Chunk& chunk, int capacity) {
  if (next_ == points_read_ * starts_) read_points();
  chunk.first = next_;
  chunk.size = static_cast<int>(std::min<std::int64_t>(capacity, points_read_ * starts_ - next_));
  next_ += chunk.size;
}

void StartInstances::prepare(Chunk& chunk) const {
  const Chunk& points = points_around(chunk.first / starts_);
  const std::size_t parameters = points_.inputs().size();
  const kernels::HaltonTable table = sequence_.table();
  for (int row = 0; row < chunk.size; ++row) {
    const std::int64_t instance = chunk.first + row;
    const auto start = static_cast<std::uint32_t>(instance % starts_);
    double* inputs =
        std::copy_n(points.inputs.data() + (instance / starts_ - points.first) * parameters,
                    parameters, chunk.inputs.data() + row * inputs_.size());
    for (int k = 0; k < table.size; ++k) inputs[k] = kernels::start_input(table, start, k);
  }
}

backends::InputRecipe StartInstances::recipe() const {
  backends::InputRecipe recipe = points_.recipe();
  recipe.starts = starts_;
  recipe.dimensions = sequence_.dimensions;
  recipe.digits = sequence_.digits;
  return recipe;
}

void StartInstances::give_points(const Chunk& chunk, double* points) const {
  const std::int64_t first = chunk.first / starts_;
  const std::int64_t count = (chunk.first + chunk.size - 1) / starts_ - first + 1;
  const Chunk& held = points_around(first);
  const std::size_t width = points_.inputs().size();
  std::copy_n(held.inputs.data() + (first - held.first) * width, count * width, points);
}

Chunk& StartInstances::points_around(std::int64_t point) const {
  const std::lock_guard lock(mutex_);
  return **std::ranges::find_if(
      held_, [&](const auto& points) { return point < points->first + points->size; });
}

void StartInstances::release_oldest_points() {
  const std::lock_guard lock(mutex_);
  held_.pop_front();
}

}  // namespace gradproj::batch

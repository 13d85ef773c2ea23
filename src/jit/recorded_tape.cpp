#include "jit/recorded_tape.hpp"

#include <set>

#include "jit/graph/recording_lane.hpp"
#include "kernels/model/interpreter.hpp"

namespace gradproj::jit {
namespace {

using kernels::Segment;

// Stores the rows that the segments write, and the registers that `next` reads.
Listing record_segments(const kernels::CompiledModel& model, Segment first, Segment last,
                        const Listing& next, Fold fold) {
  Trace trace(fold);
  const Recorder recorder(trace);
  std::vector<Recorded> slot(model.register_count + model.row_count);
  const kernels::Operands<Recorded> rows(slot.data() + model.register_count);
  std::set<int> stored;
  const kernels::Instructions tape = segments(model, first, last);
  const auto at = [&](int place) -> Recorded& {
    if (rows(place).id == Trace::kUndefined)
      rows(place).id = trace.load(place / kernels::kOperandUnit);
    return rows(place);
  };
  for (const kernels::Instruction* step = tape.begin; step != tape.end; ++step) {
    decode(step, at, [&](auto result) { rows(step->out) = result(); });
    if (step->out >= 0) stored.insert(step->out / kernels::kOperandUnit);
  }
  for (const Node& node : next) {
    if (node.code == Code::load && node.row() < 0) stored.insert(node.row());
  }

  std::vector<Output> outputs;
  outputs.reserve(stored.size());
  for (const int row : stored) outputs.push_back({row, at(row * kernels::kOperandUnit).id});
  return list(trace, outputs);
}

}  // namespace

std::array<Listing, 2> record_tape_in_two(const kernels::CompiledModel& model, Fold fold) {
  Listing derivatives = record_segments(model, Segment::gradients, Segment::hessian, {}, fold);
  Listing values = record_segments(model, Segment::values, Segment::values, derivatives, fold);
  return {std::move(values), std::move(derivatives)};
}

Listing record_tape(const kernels::CompiledModel& model, Fold fold) {
  return record_segments(model, Segment::values, Segment::hessian, {}, fold);
}

}  // namespace gradproj::jit

#include "model/tape.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "model/tape_order.hpp"

namespace gradproj::model {
namespace {

using kernels::Instruction;
using kernels::Segment;

constexpr int kUnplaced = std::numeric_limits<int>::min();
constexpr auto kUnused = static_cast<std::uint8_t>(Segment::count);
constexpr auto kSetup = static_cast<std::uint8_t>(Segment::setup);

// An instruction whose operands are still nodes.
struct Step {
  Op op;
  std::array<NodeId, 3> operands;
  double immediate = 0;
};

class TapeCompiler {
 public:
  // Appends the segments from `first` to `last`, which pass values on to each other.
  static void append_to(Tape& tape, const Graph& graph, const std::vector<TapeOutput>& all,
                        const RowOfLeaf& row_of_leaf, Segment first, Segment last) {
    std::vector<TapeOutput> outputs;
    std::ranges::copy_if(all, std::back_inserter(outputs), [&](const TapeOutput& output) {
      return output.segment >= first && output.segment <= last;
    });
    TapeCompiler compiler(tape, graph, std::move(outputs), first == Segment::setup);
    compiler.place_nodes(row_of_leaf);
    for (auto segment = static_cast<int>(first); segment <= static_cast<int>(last); ++segment) {
      compiler.emit_segment(segment);
      tape.segment_start[segment + 1] = static_cast<int>(tape.instructions.size());
    }
    tape.register_count = std::max(tape.register_count, compiler.register_count_);
  }

 private:
  TapeCompiler(Tape& tape, const Graph& graph, std::vector<TapeOutput> outputs, bool has_setup)
      : tape_(tape), graph_(graph), outputs_(std::move(outputs)), has_setup_(has_setup) {
    for (const TapeOutput& output : outputs_) end_ = std::max(end_, output.node + 1);
    info_.resize(end_);
  }

  void place_nodes(const RowOfLeaf& row_of_leaf) {
    assign_segments();
    for (NodeId id = 0; id < end_; ++id) {
      const Node node = graph_[id];
      if (info_[id].segment != kUnused && is_input(node)) info_[id].place = row_of_leaf(node);
    }
    for (const TapeOutput& output : outputs_) {
      Info& info = info_[output.node];
      if (info.place == kUnplaced) info.place = output.row;
    }
    count_reads();
  }

  struct Info {
    int place = kUnplaced;  // a row, or a register if negative
    int users = 0;          // in the graph, outputs included
    int reads = 0;          // by instructions still to come
    int task = -1;          // among the instructions of its segment
    std::uint8_t segment = kUnused;
    bool per_point = false;  // is not left to the setup
    bool outlives_setup = false;
    bool fused = false;
  };

  static bool is_input(const Node& node) {
    return node.operands[0] == kNoNode && node.op != Op::constant;
  }

  // A node belongs to the first segment that needs it.
  void assign_segments() {
    for (NodeId id = 0; id < end_; ++id) {
      const Node node = graph_[id];
      info_[id].per_point = !has_setup_ || node.op == Op::variable || node.op == Op::weight;
      for (const NodeId operand : node.operands) {
        if (operand != kNoNode && info_[operand].per_point) info_[id].per_point = true;
      }
    }
    const auto need = [&](NodeId id, std::uint8_t segment) {
      Info& info = info_[id];
      info.segment = std::min(info.segment, info.per_point ? segment : kSetup);
      ++info.users;
    };
    for (const TapeOutput& output : outputs_)
      need(output.node, static_cast<std::uint8_t>(output.segment));
    for (NodeId id = end_ - 1; id >= 0; --id) {
      if (info_[id].segment == kUnused) continue;
      for (const NodeId operand : graph_[id].operands) {
        if (operand != kNoNode) need(operand, info_[id].segment);
      }
    }
  }

  bool is_fusable_product(NodeId id, NodeId user) const {
    return graph_[id].op == Op::mul && info_[id].users == 1 &&
           info_[id].segment == info_[user].segment;
  }

  // The product that a sum or difference takes into its own instruction, if any.
  NodeId fused_product(NodeId id) const {
    const Node node = graph_[id];
    const auto [a, b, unused] = node.operands;
    if ((node.op != Op::add && node.op != Op::sub) || graph_.number(a) || graph_.number(b))
      return kNoNode;
    if (is_fusable_product(b, id)) return b;
    return node.op == Op::add && is_fusable_product(a, id) ? a : kNoNode;
  }

  Step step_for(NodeId id) const {
    const Node node = graph_[id];
    const auto [a, b, c] = node.operands;
    if (node.op == Op::constant) return {Op::constant, {kNoNode, kNoNode, kNoNode}, node.value};
    const auto with = [](Op op, NodeId operand, double k) {
      return Step{op, {operand, kNoNode, kNoNode}, k};
    };

    if (const NodeId product = fused_product(id); product != kNoNode) {
      const NodeId addend = product == b ? a : b;
      const auto [p, q, unused] = graph_[product].operands;
      const bool adds = node.op == Op::add;
      if (const auto k = graph_.number(p))
        return {Op::mul_k_add, {q, addend, kNoNode}, adds ? *k : -*k};
      return {adds ? Op::mul_add : Op::neg_mul_add, {p, q, addend}};
    }
    if (const auto k = graph_.number(a)) {
      if (node.op == Op::add) return with(Op::add_k, b, *k);
      if (node.op == Op::mul) return with(Op::mul_k, b, *k);
      if (node.op == Op::sub) return with(Op::k_sub, b, *k);
      if (node.op == Op::div) return with(Op::k_div, b, *k);
    } else if (const auto right = b == kNoNode ? std::nullopt : graph_.number(b)) {
      if (node.op == Op::sub) return with(Op::add_k, a, -*right);
      // Any other reciprocal is rounded, and asin(x / k) would then have no value at x = k.
      int exponent = 0;
      if (node.op == Op::div && std::frexp(*right, &exponent) == 0.5 && std::isnormal(1 / *right)) {
        return with(Op::mul_k, a, 1 / *right);
      }
    }
    return {node.op, {a, b, c}};
  }

  bool is_emitted(NodeId id) const {
    const Info& info = info_[id];
    return info.segment != kUnused && !info.fused && !is_input(graph_[id]) &&
           (info.reads > 0 || info.place != kUnplaced);
  }

  void count_reads() {
    for (NodeId id = end_ - 1; id >= 0; --id) {
      if (!is_emitted(id)) continue;
      if (const NodeId product = fused_product(id); product != kNoNode) info_[product].fused = true;
      for (const NodeId operand : step_for(id).operands) {
        if (operand == kNoNode) continue;
        ++info_[operand].reads;
        if (info_[id].segment != kSetup) info_[operand].outlives_setup = true;
      }
    }
  }

  void emit_segment(std::uint8_t segment) {
    std::vector<NodeId> nodes;
    std::vector<Task> tasks;
    for (NodeId id = 0; id < end_; ++id) {
      if (info_[id].segment != segment || !is_emitted(id)) continue;
      const Step step = step_for(id);
      Task& task = tasks.emplace_back(Task{step.op, {-1, -1, -1}});
      for (int i = 0; i < 3; ++i) {
        const NodeId operand = step.operands[i];
        if (operand != kNoNode && info_[operand].segment == segment)
          task.after[i] = info_[operand].task;
      }
      info_[id].task = static_cast<int>(nodes.size());
      nodes.push_back(id);
    }
    const std::size_t first = tape_.instructions.size();
    // A segment that stands alone is decoded step by step, and is not worth putting in order.
    if (has_setup_) {
      for (const int task : order_in_runs(tasks)) emit(nodes[task]);
    } else {
      for (const NodeId id : nodes) emit(id);
    }
    for (const TapeOutput& output : outputs_) {
      const Info& info = info_[output.node];
      const auto due = info.per_point ? static_cast<std::uint8_t>(output.segment) : kSetup;
      if (due != segment || info.place == output.row) continue;
      append({Op::copy, {kNoNode, kNoNode, kNoNode}}, output.row, {info.place, info.place, 0});
    }
    count_runs(first);
  }

  void count_runs(std::size_t first) {
    std::vector<Instruction>& steps = tape_.instructions;
    for (std::size_t k = steps.size(); k > first + 1; --k) {
      const Instruction& next = steps[k - 1];
      if (steps[k - 2].op == next.op && next.run < std::numeric_limits<std::uint16_t>::max())
        steps[k - 2].run = next.run + 1;
    }
  }

  void append(const Step& step, int out, const std::array<int, 3>& places) {
    constexpr int kUnit = kernels::kOperandUnit;
    Instruction instruction{
        step.op, 1, kUnit * out, kUnit * places[0], kUnit * places[1], {kUnit * places[2]}};
    if (step.operands[2] == kNoNode) instruction.k = step.immediate;
    tape_.instructions.push_back(instruction);
  }

  void emit(NodeId id) {
    const Step step = step_for(id);
    std::array<int, 3> places{};
    for (int i = 0; i < 3; ++i) {
      if (step.operands[i] == kNoNode) continue;
      Info& operand = info_[step.operands[i]];
      places[i] = operand.place;
      if (--operand.reads == 0 && operand.place < 0) free_registers_.push_back(operand.place);
    }

    Info& info = info_[id];
    if (info.place == kUnplaced) {
      info.place = !info.per_point && info.outlives_setup ? tape_.row_end++ : take_register();
    }
    append(step, info.place, places);
  }

  int take_register() {
    if (free_registers_.empty()) return -++register_count_;
    const int place = free_registers_.back();
    free_registers_.pop_back();
    return place;
  }

  Tape& tape_;
  const Graph& graph_;
  std::vector<TapeOutput> outputs_;
  bool has_setup_;
  NodeId end_ = 0;  // past the last node that is needed
  std::vector<Info> info_;
  std::vector<int> free_registers_;
  int register_count_ = 0;
};

}  // namespace

Tape compile_tape(const Graph& graph, const std::vector<TapeOutput>& outputs,
                  const RowOfLeaf& row_of_leaf, int first_free_row) {
  Tape tape;
  tape.row_end = first_free_row;
  TapeCompiler::append_to(tape, graph, outputs, row_of_leaf, Segment::setup, Segment::hessian);
  tape.round_register_count = tape.register_count;
  return tape;
}

void append_segments(Tape& tape, const Graph& graph, const std::vector<TapeOutput>& outputs,
                     const RowOfLeaf& row_of_leaf, Segment first, Segment end) {
  for (auto index = static_cast<int>(first); index < static_cast<int>(end); ++index) {
    const auto segment = static_cast<Segment>(index);
    TapeCompiler::append_to(tape, graph, outputs, row_of_leaf, segment, segment);
  }
}

}  // namespace gradproj::model

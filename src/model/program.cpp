#include "model/program.hpp"

#include <algorithm>

#include "model/answers.hpp"
#include "model/duals.hpp"
#include "model/sensitivity.hpp"
#include "model/substitute.hpp"
#include "model/tape.hpp"

namespace gradproj::model {
namespace {

using kernels::MatrixEntry;
using kernels::Segment;

// A sparse product loads an index and a number for each multiply-add, where a dense one shares its
// loads between rows. That makes up for the zeros only if there are not many.
void add_dense_copy(SparseStorage& matrix, int first_constant_row, int columns) {
  const std::size_t rows = matrix.row_start.size() - 1 - first_constant_row;
  const std::size_t entries = matrix.entries.size() - matrix.row_start[first_constant_row];
  constexpr std::size_t kMostPlacesPerEntry = 3;
  if (kMostPlacesPerEntry * entries < rows * columns) return;
  matrix.dense.resize(rows * columns);
  for (std::size_t i = 0; i < rows; ++i) {
    const int* start = &matrix.row_start[first_constant_row + i];
    for (int k = start[0]; k < start[1]; ++k)
      matrix.dense[i * columns + matrix.entries[k].column] = matrix.entries[k].constant;
  }
}

// Leaves beyond the model's own: variable(n + i) is the product of constant row i with the trial
// point; weight(0) is the objective's weight, weight(1 + i) the multiplier of row i at the trial
// point, and weight(1 + m + k) the final multiplier of constraint k. Then come the weight of the
// residuals' curvature, and the n entries of TapeRows::question.
class Compiler {
 public:
  Compiler(Formulation& formulation, const Structure& structure, const CompileOptions& options)
      : formulation_(formulation),
        graph_(formulation.graph),
        structure_(structure),
        options_(options),
        shape_(program_.shape),
        n_(static_cast<int>(formulation.variables.size())),
        m_(static_cast<int>(structure.rows.size())) {}

  Program compile(const PlaceTape& place_tape) {
    describe();
    if (options_.hessian) differentiate_twice();
    store_jacobian();
    store_hessian();
    const bool as_product = multiplies_quadratic_form();
    if (as_product) append_quadratic_form();
    add_dense_copy(program_.jacobian, structure_.first_constant_row, n_);
    add_dense_copy(program_.hessian, shape_.hessian.first_constant_row, n_);
    place_products();
    rows_ = place_tape(program_);

    output_setup();
    output_rows();
    if (as_product) {
      output_objective_from_product();
    } else {
      output_objective(structure_.objective, dense(structure_.objective_gradient));
    }
    for (int k = 0; !constant_hessian_ && k < shape_.hessian_size; ++k) {
      output(shape_.hessian_at_every_point ? Segment::hessian : Segment::final_hessian,
             hessian_[k].node, rows_.hessian + k);
    }
    // Last, so that the columns that are asked for change no other node.
    output_report();

    Tape tape = compile_tape(graph_, outputs_, leaf_rows(), rows_.end);
    append_segments(tape, graph_, outputs_, leaf_rows(), Segment::final_hessian, Segment::rounding);
    append_answers(tape);
    program_.tape = std::move(tape.instructions);
    std::ranges::copy(tape.segment_start, shape_.segment_start);
    shape_.register_count = tape.register_count;
    shape_.round_register_count = tape.round_register_count;
    shape_.row_count = tape.row_end;
    return std::move(program_);
  }

 private:
  void describe() {
    shape_.n = n_;
    shape_.m = m_;
    shape_.input_count = static_cast<int>(options_.input_of_parameter.size());
    const int hidden = options_.epigraph ? 1 : 0;
    shape_.reported_n = n_ - hidden;
    // The epigraph's row is the model's last, and the rows that are not constant keep their order.
    shape_.objective_row = options_.epigraph ? structure_.first_constant_row - 1 : -1;
    shape_.dual_count =
        options_.duals ? static_cast<int>(formulation_.constraints.size()) - hidden : 0;
    shape_.constant_count = static_cast<int>(options_.constants.size());
    shape_.hessian_at_every_point = options_.hessian_at_every_point;
    shape_.sensitivity_count = options_.sensitivity_count;
    shape_.sense = formulation_.maximize ? -1 : 1;
    shape_.constant_objective = structure_.objective_degree == Degree::constant;
    shape_.partial_objective = std::ssize(structure_.objective_gradient) < n_;
    shape_.linear_rows = structure_.linear_rows;
    shape_.quadratic = structure_.linear_rows && structure_.objective_degree <= Degree::quadratic;
  }

  // With linear rows the stages apply the objective's weight, so that the Hessian can be constant.
  void differentiate_twice() {
    lagrangian_ = structure_.objective;
    if (!structure_.linear_rows) lagrangian_ = graph_.mul(graph_.weight(0), lagrangian_);
    for (int i = 0; i < m_; ++i) {
      const Row& row = structure_.rows[i];
      if (!row.linear)
        lagrangian_ = graph_.sub(lagrangian_, graph_.mul(graph_.weight(1 + i), row.body));
    }
    if (shape_.hessian_at_every_point)
      squares_ = {find_squares(graph_, structure_.objective), graph_.weight(residual_weight())};
    auto entries = hessian(graph_, lagrangian_, squares_);
    shape_.has_hessian = entries.has_value();
    shape_.sum_of_squares = shape_.has_hessian && !squares_.nodes.empty();
    if (entries) hessian_ = std::move(*entries);
  }

  void store_jacobian() {
    SparseStorage& storage = program_.jacobian;
    for (const Row& row : structure_.rows) {
      for (const GradientEntry& entry : row.gradient) {
        const int position = static_cast<int>(storage.entries.size());
        storage.entries.push_back({entry.index, position, graph_.number(entry.node).value_or(0)});
      }
      storage.row_start.push_back(static_cast<int>(storage.entries.size()));
    }
    shape_.jacobian.first_constant_row = structure_.first_constant_row;
    shape_.jacobian_size = storage.row_start[structure_.first_constant_row];
    shape_.product_end = m_;
  }

  void store_hessian() {
    constant_hessian_ = std::ranges::all_of(
        hessian_, [&](const HessianEntry& entry) { return graph_.number(entry.node).has_value(); });
    shape_.hessian.first_constant_row = constant_hessian_ ? 0 : n_;
    shape_.hessian_size = static_cast<int>(hessian_.size());

    std::vector<std::vector<MatrixEntry>> rows(n_);
    for (int k = 0; k < shape_.hessian_size; ++k) {
      const auto [row, column, node] = hessian_[k];
      const double constant = graph_.number(node).value_or(0);
      rows[row].push_back({column, k, constant});
      if (row != column) rows[column].push_back({row, k, constant});
    }
    for (const auto& row : rows) program_.hessian.append(row);
  }

  // One product Qx then gives both the objective and its gradient, with no instruction to decode.
  bool multiplies_quadratic_form() {
    return shape_.quadratic && shape_.has_hessian && constant_hessian_ &&
           shape_.hessian_size > 2 * n_ &&
           is_written_as_quadratic_form(graph_, structure_.objective);
  }

  void append_quadratic_form() {
    SparseStorage& storage = program_.jacobian;
    const int base = static_cast<int>(storage.entries.size());
    const SparseStorage& form = program_.hessian;
    storage.entries.insert(storage.entries.end(), form.entries.begin(), form.entries.end());
    for (int j = 1; j <= n_; ++j) storage.row_start.push_back(base + form.row_start[j]);
    shape_.product_end = m_ + n_;
  }

  void place_products() {
    const bool in_place =
        std::all_of(structure_.rows.begin() + structure_.first_constant_row, structure_.rows.end(),
                    [&](const Row& row) { return graph_.is(row.offset, 0); });
    shape_.first_product = in_place ? n_ : n_ + m_ - structure_.first_constant_row;
  }

  int residual_weight() const { return 1 + m_ + n_ + m_; }

  int row_of(const Node& leaf) const {
    const int index = leaf.index();
    if (leaf.op == Op::variable)
      return rows_.value + (index < n_ ? index : shape_.first_product + index - n_);
    if (leaf.op == Op::parameter) return rows_.input + options_.input_of_parameter[index];
    if (index == 0) return rows_.objective_weight;
    if (index == residual_weight()) return rows_.residual_weight;
    if (index > residual_weight()) return rows_.question + index - residual_weight() - 1;
    return index <= m_ ? rows_.multiplier + n_ + index - 1 : rows_.dual + index - 1 - m_;
  }

  RowOfLeaf leaf_rows() const {
    return [this](const Node& leaf) { return row_of(leaf); };
  }

  void output(Segment segment, NodeId node, int row) { outputs_.push_back({segment, node, row}); }

  void output_setup() {
    NodeId valid = graph_.constant(1);
    for (const NodeId check : formulation_.checks)
      valid = graph_.select(check, valid, graph_.constant(0));
    output(Segment::setup, valid, rows_.inputs_valid);
    output(Segment::setup, constant_term(graph_, structure_.objective), rows_.objective_offset);
    for (int j = 0; j < n_; ++j) {
      output(Segment::setup, structure_.lower[j], rows_.lower + j);
      output(Segment::setup, structure_.upper[j], rows_.upper + j);
      output(Segment::setup, formulation_.variables[j].start, rows_.start + j);
    }
    if (shape_.partial_objective) {
      std::vector<double> present(n_);
      for (const GradientEntry& entry : structure_.objective_gradient) present[entry.index] = 1;
      for (int j = 0; j < n_; ++j)
        output(Segment::setup, graph_.constant(present[j]), rows_.in_objective + j);
    }
    for (int k = 0; k < std::ssize(options_.constants); ++k) {
      output(Segment::setup, options_.constants[k], rows_.constants + k);
    }
  }

  void output_rows() {
    for (int i = 0; i < m_; ++i) {
      const Row& row = structure_.rows[i];
      output(Segment::setup, row.lower, rows_.lower + n_ + i);
      output(Segment::setup, row.upper, rows_.upper + n_ + i);
      if (i >= structure_.first_constant_row) {
        output(Segment::values, graph_.add(graph_.variable(n_ + i), row.offset),
               rows_.value + n_ + i);
        continue;
      }
      output(Segment::values, row.body, rows_.value + n_ + i);
      int position = program_.jacobian.row_start[i];
      for (const GradientEntry& entry : row.gradient) {
        output(Segment::gradients, entry.node, rows_.jacobian + position++);
      }
    }
  }

  std::vector<NodeId> dense(const Gradient& gradient) {
    std::vector<NodeId> nodes(n_, graph_.constant(0));
    for (const GradientEntry& entry : gradient) nodes[entry.index] = entry.node;
    return nodes;
  }

  void output_objective(NodeId objective, const std::vector<NodeId>& gradient) {
    output(Segment::values, objective, rows_.objective);
    for (int j = 0; j < n_; ++j) output(Segment::gradients, gradient[j], rows_.gradient + j);
  }

  // f = f(0) + x'(q + Qx / 2) and g = q + Qx, where q = g(0).
  void output_objective_from_product() {
    std::vector<NodeId> roots = dense(structure_.objective_gradient);
    roots.push_back(structure_.objective);
    std::vector<NodeId> gradient = at_origin(graph_, roots);
    NodeId objective = gradient.back();
    for (int j = 0; j < n_; ++j) {
      const NodeId product = graph_.variable(n_ + m_ + j);
      const NodeId mean = graph_.add(gradient[j], graph_.mul(graph_.constant(0.5), product));
      objective = graph_.add(objective, graph_.mul(graph_.variable(j), mean));
      gradient[j] = graph_.add(gradient[j], product);
    }
    output_objective(objective, gradient);
  }

  void append_answers(Tape& tape) {
    // The entries of a quadratic form are as accurate as anything made from them.
    const bool accuracy =
        shape_.has_hessian && (structure_.objective_degree == Degree::nonlinear ||
                               !is_written_as_quadratic_form(graph_, structure_.objective));
    const Answers answers =
        build_answers(graph_, structure_,
                      {accuracy, lagrangian_, shape_.sum_of_squares ? residual_weight() : -1,
                       residual_weight() + 1});
    std::vector<TapeOutput> outputs;
    for (const auto& [segment, nodes] : answers.segments) {
      for (int j = 0; j < std::ssize(nodes); ++j)
        outputs.push_back({segment, nodes[j], rows_.answer + j});
    }
    append_segments(tape, answers.graph, outputs, leaf_rows(), Segment::rounding, Segment::count);
  }

  void output_report() {
    const auto multiplier = [this](int k) { return graph_.weight(1 + m_ + k); };
    int index = 0;
    const auto report = [&](const std::vector<NodeId>& nodes) {
      for (const NodeId node : nodes) output(Segment::report, node, rows_.report + index++);
    };
    if (options_.duals) {
      std::vector<NodeId> duals = dual_nodes(formulation_, structure_, multiplier);
      duals.resize(shape_.dual_count);
      report(duals);
    }
    if (options_.sensitivity_count > 0) {
      report(sensitivity_nodes(formulation_, structure_, options_.sensitivity_count, multiplier));
    }
  }

  Formulation& formulation_;
  Graph& graph_;
  const Structure& structure_;
  const CompileOptions& options_;
  Program program_;
  kernels::CompiledModel& shape_;
  kernels::TapeRows rows_{};
  int n_;
  int m_;
  NodeId lagrangian_ = kNoNode;
  Squares squares_;
  std::vector<HessianEntry> hessian_;
  bool constant_hessian_ = false;
  std::vector<TapeOutput> outputs_;
};

}  // namespace

Program compile(Formulation& formulation, const Structure& structure, const CompileOptions& options,
                const PlaceTape& place_tape) {
  return Compiler(formulation, structure, options).compile(place_tape);
}

}  // namespace gradproj::model

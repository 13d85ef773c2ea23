#include "formats/nl/segments.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "formats/nl/expressions.hpp"

namespace gradproj::nl {
namespace {

using kernels::kInfinity;
using model::kNoNode;
using model::NodeId;

struct Header {
  int variables = 0;
  int constraints = 0;
  int objectives = 0;
  std::int64_t linear_terms = 0;  // of the constraints and the objectives
  std::int64_t defined_variables = 0;
};

std::int64_t sum_of_line(Scanner& scanner) {
  scanner.next_line();
  std::int64_t sum = 0;
  for (int field = 0; field < 5; ++field) sum += scanner.count_or_zero();
  return sum;
}

void read_sizes(Scanner& scanner, Header& header) {
  scanner.next_line();
  header.variables = scanner.count();
  header.constraints = scanner.count();
  header.objectives = scanner.count();
  if (header.variables > model::kMaxVariables || header.constraints > model::kMaxConstraints) {
    scanner.fail(
        fmt::format("the model has {} variables and {} constraints, and the limits are {} and {}",
                    header.variables, header.constraints, model::kMaxVariables,
                    model::kMaxConstraints),
        "gradproj is for small models");
  }
}

Header read_header(Scanner& scanner) {
  scanner.next_line();
  if (const char form = scanner.letter(); form != 'g') {
    scanner.fail(form == 'b' ? "this .nl file is binary" : "this is not an .nl file",
                 "write the text form, which starts with 'g'");
  }
  Header header;
  read_sizes(scanner, header);
  for (int unused = 0; unused < 4; ++unused) scanner.next_line();
  if (const std::int64_t discrete = sum_of_line(scanner); discrete > 0) {
    scanner.fail(
        fmt::format("the model has integer or binary variables ({})", discrete),
        "gradproj solves continuous models; relax them, or fix them and sweep their values");
  }
  header.linear_terms = sum_of_line(scanner);
  scanner.next_line();
  header.defined_variables = sum_of_line(scanner);
  if (std::cmp_greater(header.defined_variables, model::Graph::kMaxNodes)) {
    scanner.fail("the model has too many defined variables", "gradproj is for small models");
  }
  return header;
}

class SegmentReader {
 public:
  explicit SegmentReader(Scanner& scanner) : scanner_(scanner), header_(read_header(scanner)) {
    const NodeId zero = graph().constant(0);
    for (int j = 0; j < header_.variables; ++j) {
      model_.variables.push_back({fmt::format("x[{}]", j), kNoNode, kNoNode, zero});
      variables_.push_back(graph().variable(j));
    }
    variables_.resize(variables_.size() + header_.defined_variables, kNoNode);
    for (int i = 0; i < header_.constraints; ++i) {
      model_.constraints.push_back({fmt::format("c[{}]", i)});
    }
    linear_parts_.assign(header_.constraints, zero);
    linear_objective_ = zero;
    if (header_.objectives == 0) model_.objective = zero;
    if (header_.objectives > 1) {
      model_.notices.emplace_back("notice: the model has several objectives; the first is used");
    }
  }

  model::Formulation read() && {
    while (!scanner_.at_end()) read_segment();
    require_complete();
    model_.objective = graph().add(model_.objective, linear_objective_);
    for (int i = 0; i < header_.constraints; ++i) {
      model_.constraints[i].body = graph().add(model_.constraints[i].body, linear_parts_[i]);
    }
    return std::move(model_);
  }

 private:
  model::Graph& graph() { return model_.graph; }
  NodeId expression() { return read_expression(scanner_, variables_, model_); }
  int constraint_index() { return scanner_.index(header_.constraints, "constraint"); }
  int objective_index() { return scanner_.index(header_.objectives, "objective"); }

  void read_segment() {
    scanner_.next_line();
    switch (scanner_.letter()) {
      case 'C': return read_constraint();
      case 'O': return read_objective();
      case 'V': return read_defined_variable();
      case 'J': return read_linear_part(linear_parts_[constraint_index()]);
      case 'G': return read_objective_terms();
      case 'x': return read_starts();
      case 'r': return read_ranges(model_.constraints);
      case 'b': return read_ranges(model_.variables);
      case 'S': return skip_suffix();
      case 'd':
      case 'k': return skip_lines(scanner_.count());
      case 'F': refuse("imported functions");
      case 'L': refuse("logical constraints");
      default: scanner_.fail_as_damaged("expected the start of a segment");
    }
  }

  [[noreturn]] void refuse(const char* what) const {
    scanner_.fail(fmt::format("{} are not supported", what),
                  "state the model with smooth equations and inequalities");
  }

  void skip_lines(int count) {
    for (int line = 0; line < count; ++line) scanner_.next_line();
  }

  void skip_suffix() {
    scanner_.count();
    const int lines = scanner_.count();
    // These change the feasible set, unlike scaling factors and the like.
    const std::string_view name = scanner_.word();
    if (name == "sosno" || name == "sos") refuse("special ordered sets");
    skip_lines(lines);
  }

  void read_constraint() {
    model::Constraint& constraint = model_.constraints[constraint_index()];
    constraint.body = expression();
  }

  void read_objective() {
    const bool is_first = objective_index() == 0;
    const bool maximize = scanner_.count() != 0;
    const NodeId body = expression();
    if (!is_first) return;
    model_.objective = body;
    model_.maximize = maximize;
  }

  void read_defined_variable() {
    const int index = scanner_.index(std::ssize(variables_), "variable");
    if (variables_[index] != kNoNode) scanner_.fail_as_damaged("this variable is defined twice");
    const NodeId linear = read_terms(scanner_.count());
    variables_[index] = graph().add(expression(), linear);
  }

  NodeId read_terms(int count) {
    NodeId sum = graph().constant(0);
    for (int term = 0; term < count; ++term) {
      scanner_.next_line();
      const NodeId variable = read_variable(scanner_, variables_);
      const double factor = scanner_.number();
      if (factor != 0) sum = graph().add(sum, graph().mul(graph().constant(factor), variable));
    }
    return sum;
  }

  void read_linear_part(NodeId& part) {
    const int count = scanner_.count();
    linear_terms_ += count;
    part = read_terms(count);
  }

  void read_objective_terms() {
    NodeId unused = kNoNode;
    read_linear_part(objective_index() == 0 ? linear_objective_ : unused);
  }

  void read_starts() {
    for (int left = scanner_.count(); left > 0; --left) {
      scanner_.next_line();
      model::Variable& variable = model_.variables[scanner_.index(header_.variables, "variable")];
      variable.start = graph().constant(scanner_.number());
    }
  }

  std::pair<double, double> read_range() {
    scanner_.next_line();
    const int kind = scanner_.index(6, "kind of range");
    if (kind == 5) refuse("complementarity conditions");
    if (kind == 3) return {-kInfinity, kInfinity};
    const double first = scanner_.number();
    switch (kind) {
      case 0: return {first, scanner_.number()};
      case 1: return {-kInfinity, first};
      case 2: return {first, kInfinity};
      default: return {first, first};
    }
  }

  template <class Bounded>
  void read_ranges(std::vector<Bounded>& items) {
    for (Bounded& item : items) {
      const auto [lower, upper] = read_range();
      item.lower = graph().constant(lower);
      item.upper = graph().constant(upper);
    }
  }

  // A file cut between two segments would otherwise pass for another model.
  void require_complete() const {
    const auto is_whole = [](const model::Constraint& c) {
      return c.body != kNoNode && c.lower != kNoNode;
    };
    if (model_.objective == kNoNode || linear_terms_ < header_.linear_terms ||
        !std::ranges::all_of(model_.constraints, is_whole) ||
        std::ranges::count(model_.variables, kNoNode, &model::Variable::lower) > 0) {
      scanner_.fail_as_damaged("the file lacks parts that its header announces");
    }
  }

  Scanner& scanner_;
  Header header_;
  model::Formulation model_;
  std::vector<NodeId> variables_;
  std::vector<NodeId> linear_parts_;
  NodeId linear_objective_ = kNoNode;
  std::int64_t linear_terms_ = 0;
};

}  // namespace

model::Formulation read_segments(Scanner& scanner) { return SegmentReader(scanner).read(); }

}  // namespace gradproj::nl

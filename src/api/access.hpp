// The inside of the public classes.
#pragma once

#include <unordered_set>

#include "gradproj/model.hpp"
#include "model/graph_source.hpp"

namespace gradproj::detail {

// A model written with operators.
class BuiltModel : public model::GraphSource {
 public:
  BuiltModel() { whole.objective = whole.graph.constant(0); }

  std::unordered_set<std::string> symbols;  // the names of variables and parameters
  std::unordered_set<std::string> constraint_names;
};

struct Access {
  static Expression expression(std::shared_ptr<BuiltModel> owner, model::NodeId node);
  // Throws InputError if the expression belongs to another model.
  static model::NodeId node_in(BuiltModel& owner, const Expression& expression);
  static bool has_variables(const Expression& expression);

  // An operation of one or two operands; the former ignore b.
  static Expression apply(model::Op op, const Expression& a, const Expression& b = 0.0);
  static Expression select(const Expression& condition, const Expression& yes,
                           const Expression& no);

  static Relation relation(const Expression& lower, const Expression& body,
                           const Expression& upper);
  static const Expression& lower(const Relation& relation) { return relation.lower_; }
  static const Expression& body(const Relation& relation) { return relation.body_; }
  static const Expression& upper(const Relation& relation) { return relation.upper_; }

  static const model::ModelSource& source(const Model& model);
  static Model model_of(std::shared_ptr<const model::ModelSource> source);
  // Throws InputError if the model was read from a file.
  static const std::shared_ptr<BuiltModel>& built(const Model& model);
};

}  // namespace gradproj::detail

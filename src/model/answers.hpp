// The segments by which the kernels ask the model about itself (kernels::Segment::rounding and
// those after it). They share nothing with the other segments, so they have a graph of their own.
#pragma once

#include <vector>

#include "kernels/model/compiled_model.hpp"
#include "model/structure.hpp"

namespace gradproj::model {

struct Answer {
  kernels::Segment segment;
  std::vector<NodeId> nodes;  // the entries of TapeRows::answer
};

struct Answers {
  Graph graph;
  std::vector<Answer> segments;  // without those that have nothing to say
};

struct AnswerOptions {
  // Whether to answer for rounding and for products with the Hessian, and then that of what.
  bool accuracy;
  NodeId lagrangian;
  // The weight leaves that stand for TapeRows::residual_weight, or -1, and for the first question.
  int residual_weight;
  int first_question;
};

Answers build_answers(const Graph& source, const Structure& structure,
                      const AnswerOptions& options);

}  // namespace gradproj::model

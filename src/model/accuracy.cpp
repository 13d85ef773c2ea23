#include "model/accuracy.hpp"

#include "model/reverse_sweep.hpp"

namespace gradproj::model {

NodeId rounding_bound(Graph& graph, NodeId root) {
  const ReverseSweep sweep(graph, {&root, 1});
  const TermAlgebra& terms = sweep.terms();
  std::vector<Term> adjoint(sweep.size());
  adjoint[root] = {1};
  Term bound;
  sweep.backwards([&](NodeId id, const Partials& partials) {
    for (int i = 0; i < partials.count; ++i)
      terms.add_product(adjoint[partials.operand[i]], adjoint[id], partials.first[i]);
    // A product or a root passes its operands' relative errors on, so they are counted where they
    // can grow. Terms that cancel are alike, so one stands for both.
    const Op op = graph[id].op;
    if (partials.count == 0 || op == Op::mul || op == Op::div || op == Op::neg || op == Op::sqrt)
      return;
    const int last = partials.count - 1;
    const Term effect =
        terms.mul(terms.mul(adjoint[id], partials.first[last]), terms.of(partials.operand[last]));
    if (!effect.is_zero()) bound = terms.add(bound, terms.magnitude(effect));
  });
  return terms.node(terms.mul({2}, bound));
}

std::vector<NodeId> hessian_product(Graph& graph, NodeId root, std::span<const NodeId> vector,
                                    const Squares& squares) {
  const ReverseSweep sweep(graph, {&root, 1});
  const TermAlgebra& terms = sweep.terms();
  std::vector<Term> tangent(sweep.size());
  sweep.forwards([&](NodeId id, const Partials& partials) {
    if (graph[id].op == Op::variable) tangent[id] = terms.of(vector[graph[id].index()]);
    for (int i = 0; i < partials.count; ++i)
      terms.add_product(tangent[id], partials.first[i], tangent[partials.operand[i]]);
  });

  std::vector<NodeId> product(vector.size(), graph.constant(0));
  std::vector<Term> adjoint(sweep.size());
  std::vector<Term> rate(sweep.size());  // of the adjoint, along the vector
  adjoint[root] = {1};
  sweep.backwards(
      [&](NodeId id, const Partials& partials) {
        if (graph[id].op == Op::variable) product[graph[id].index()] = terms.node(rate[id]);
        const Term passed =
            squares.contains(id) ? terms.mul(adjoint[id], terms.of(squares.weight)) : adjoint[id];
        for (int i = 0; i < partials.count; ++i) {
          const NodeId operand = partials.operand[i];
          terms.add_product(adjoint[operand], passed, partials.first[i]);
          terms.add_product(rate[operand], rate[id], partials.first[i]);
          for (int k = 0; k < partials.count; ++k) {
            terms.add_product(rate[operand], terms.mul(adjoint[id], partials.second[i + k]),
                              tangent[partials.operand[k]]);
          }
        }
      },
      /*with_second=*/true);
  return product;
}

}  // namespace gradproj::model

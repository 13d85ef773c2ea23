#pragma once

#include "backends/lane_memory.hpp"
#include "kernels/methods/sqp/sqp.hpp"
#include "plan/job.hpp"
#include "support.hpp"

namespace gradproj::testing {

// The options that send everything through a method's stages.
inline Options stages_of(const std::string& method) {
  Options options{.method = method};
  if (method == kernels::Sqp::kInfo.name) options.method_options = {{"compiled", "off"}};
  return options;
}

// A compiled model in one scalar slot, for running a method's stages by hand.
template <class Method>
class SlotOf {
  plan::Job job_;
  kernels::Problem problem_;
  backends::LaneMemory memory_;
  kernels::RowAllocator<double> rows_;

 public:
  typename Method::template State<double> s;

  explicit SlotOf(const Model& model, const std::vector<plan::Input>& inputs = {},
                  const std::vector<double>& values = {})
      : job_(plan::make_job(detail::Access::source(model), inputs, stages_of(Method::kInfo.name))),
        problem_(job_.program.problem()),
        memory_(problem_, 1),
        rows_(problem_, memory_.data()),
        s(rows_) {
    memory_.load(0, values.data());
    run<kernels::Start>();
  }

  // Each stage in turn, if the instance is in its phase.
  template <class... Stage>
  void run() {
    kernels::run_stages(s, kernels::Stages<Stage...>());
  }

  void evaluate() {
    kernels::multiply_constant_rows(s.model, true);
    s.model.run(kernels::Segment::values, kernels::Segment::hessian);
  }

  // The Lagrangian is f - y'c.
  void evaluate(const VectorXd& x, const VectorXd& y) {
    for (int j = 0; j < s.n(); ++j) s.model.trial_point()[j] = x[j];
    for (int i = 0; i < s.m(); ++i) s.model.trial_multiplier()[s.n() + i] = y[i];
    evaluate();
  }

  // Makes the start the current point.
  void measure_start() {
    evaluate();
    run<kernels::LineSearch, kernels::MeasurePoint>();
  }

  MatrixXd jacobian() const { return dense(problem_.jacobian, s.model.jacobian(), s.m()); }
  MatrixXd hessian() const { return dense(problem_.hessian, s.model.hessian(), s.n()); }

 private:
  MatrixXd dense(const kernels::SparseMatrix& matrix, kernels::ConstVec<double> values,
                 int rows) const {
    MatrixXd result = MatrixXd::Zero(rows, s.n());
    for (int i = 0; i < rows; ++i)
      kernels::for_each_entry(matrix, values, i,
                              [&](int j, double entry) { result(i, j) = entry; });
    return result;
  }
};

using OneSlot = SlotOf<kernels::Sqp>;

inline VectorXd copy_of(kernels::ConstVec<double> vector, int size) {
  return Eigen::Map<const VectorXd>(vector.data, size);
}

}  // namespace gradproj::testing

#pragma once

#include "backends/lane_memory.hpp"
#include "kernels/methods/variable_metric.hpp"
#include "plan/job.hpp"
#include "support.hpp"

namespace gradproj::testing {

// A compiled model in one scalar slot, for running stages by hand.
class OneSlot {
 public:
  explicit OneSlot(const Model& model, const std::vector<plan::Input>& inputs = {},
                   const std::vector<double>& values = {})
      : job_(plan::make_job(detail::Access::source(model), inputs, {})),
        problem_(job_.program.problem()),
        memory_(problem_, 1),
        slot(problem_, memory_.data()) {
    memory_.load(0, values.data());
    kernels::Start::run(slot, true);
  }

  // The Lagrangian is f - y'c.
  void evaluate(const VectorXd& x, const VectorXd& y) const {
    for (int j = 0; j < slot.n(); ++j) slot[kernels::V::value][j] = x[j];
    for (int i = 0; i < slot.m(); ++i) slot[kernels::V::multiplier][slot.n() + i] = y[i];
    kernels::multiply_shared_rows(slot);
    kernels::run_tape(slot, kernels::Segment::values, kernels::Segment::hessian);
  }

  static VectorXd copy(kernels::Vec<double> vector, int size) {
    return Eigen::Map<VectorXd>(vector.data, size);
  }

  MatrixXd jacobian() const { return dense(problem_.jacobian, kernels::V::jacobian, slot.m()); }
  MatrixXd hessian() const { return dense(problem_.hessian, kernels::V::hessian, slot.n()); }

 private:
  MatrixXd dense(const kernels::SparseMatrix& matrix, kernels::V values, int rows) const {
    MatrixXd result = MatrixXd::Zero(rows, slot.n());
    for (int i = 0; i < rows; ++i) {
      kernels::for_each_entry(matrix, slot[values], i,
                              [&](int j, double entry) { result(i, j) = entry; });
    }
    return result;
  }

  plan::Job job_;
  kernels::Problem problem_;
  backends::LaneMemory memory_;

 public:
  kernels::Slot<double> slot;
};

}  // namespace gradproj::testing

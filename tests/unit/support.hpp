#pragma once

#include <gtest/gtest.h>

#include <Eigen/Core>
#include <random>
#include <string>
#include <vector>

#include "api/access.hpp"
#include "backends/devices/gpus.hpp"
#include "formats/ampl/reader.hpp"
#include "gradproj/gradproj.hpp"

namespace gradproj::testing {

using Eigen::MatrixXd;
using Eigen::VectorXd;

inline constexpr double kInf = std::numeric_limits<double>::infinity();

inline Model from_ampl(const std::string& text) {
  return detail::Access::model_of(ampl::read_text(text));
}

class Random {
 public:
  explicit Random(unsigned seed) : engine_(seed) {}

  double uniform(double low, double high) {
    return std::uniform_real_distribution(low, high)(engine_);
  }
  int integer(int low, int high) { return std::uniform_int_distribution(low, high)(engine_); }
  MatrixXd matrix(int rows, int columns) {
    MatrixXd result(rows, columns);
    for (double& entry : result.reshaped()) entry = std::normal_distribution()(engine_);
    return result;
  }
  VectorXd vector(int size) { return matrix(size, 1); }

 private:
  std::mt19937 engine_;
};

inline Expression linear(const VectorXd& coefficients, const std::vector<Expression>& x) {
  Expression sum;
  for (int j = 0; j < coefficients.size(); ++j) sum += coefficients[j] * x[j];
  return sum;
}

inline VectorXd point_of(const Solution& solution) {
  return Eigen::Map<const VectorXd>(solution.variables.values.data(),
                                    std::ssize(solution.variables.values));
}

// Runs a test on each back end, and skips `cuda` where there is neither a device nor a simulator.
class OnEachBackend : public ::testing::TestWithParam<Backend> {
 protected:
  void SetUp() override {
    try {
      if (GetParam() == Backend::cuda) backends::find_gpus();
    } catch (const DeviceError& error) {
      GTEST_SKIP() << error.what();
    }
  }
  static Options options() { return {.backend = GetParam()}; }
};

inline const auto kAllBackends = ::testing::Values(Backend::reference, Backend::cpu, Backend::cuda);
inline std::string backend_name(const ::testing::TestParamInfo<Backend>& info) {
  return to_string(info.param);
}

}  // namespace gradproj::testing

#include "kernels/hessian/bfgs.hpp"

#include "support.hpp"

namespace gradproj::testing {
namespace {

TEST(DampedBfgs, StaysPositiveDefiniteAndMeetsTheSecantEquationWhereItCan) {
  Random random(5);
  for (int trial = 0; trial < 200; ++trial) {
    const MatrixXd root = random.matrix(6, 4);
    MatrixXd b = root.transpose() * root;
    VectorXd s = random.vector(4);
    const VectorXd measured = 3 * random.vector(4);
    const double before = s.dot(b * s);
    VectorXd y = measured;
    VectorXd work(4);
    using Vec = kernels::Vec<double>;
    kernels::damped_bfgs_update<double>(true, {Vec(b.data()), 4}, Vec(s.data()), Vec(y.data()),
                                        Vec(work.data()));

    EXPECT_GE(s.dot(b * s), 0.2 * before - 1e-10) << "trial " << trial;
    const VectorXd probe = random.vector(4);
    EXPECT_GT(probe.dot(b * probe), 0) << "trial " << trial;
    EXPECT_TRUE(s.dot(measured) < 0.2 * before || (b * s - measured).norm() < 1e-10)
        << "trial " << trial;
  }
}

}  // namespace
}  // namespace gradproj::testing

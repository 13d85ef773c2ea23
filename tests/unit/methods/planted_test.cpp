// Problems built around a known answer.
#include "support.hpp"

namespace gradproj::testing {
namespace {

enum class Plant { optimal, infeasible, unbounded };

struct Recipe {
  Plant plant = Plant::optimal;
  bool linear_objective = false;
  bool curved_rows = false;
  bool nasty = false;  // duplicate, dependent and badly scaled rows
};

// A convex problem with a KKT point at `solution`, so that its objective is the least.
class Planted {
 public:
  Planted(Random& random, const Recipe& recipe)
      : random_(random),
        recipe_(recipe),
        n_(random.integer(2, 10)),
        ray_(random.vector(n_).normalized()) {
    solution = random.vector(n_);
    gradient_ = VectorXd::Zero(n_);
    for (int j = 0; j < n_; ++j) add_variable(j);
    // An LP gets at least n active rows, so that its vertex is often degenerate.
    const int active = recipe.linear_objective ? n_ + random.integer(0, 3) : random.integer(0, n_);
    for (int i = 0; i < active + 3; ++i) add_row(i < active, i % 4 == 1 && i < n_ - 1);
    if (recipe.plant == Plant::infeasible) contradict();
    set_objective();
  }

  Model model;
  VectorXd solution;

 private:
  void add_variable(int j) {
    VariableOptions options{.start = solution[j] + 3 * random_.uniform(-1, 1)};
    if (random_.integer(0, 2) == 0 && ray_[j] > 0) {
      const bool binds = random_.integer(0, 1) == 0;
      options.lower = solution[j] - (binds ? 0 : 1);
      gradient_[j] += binds ? random_.uniform(0.1, 2) : 0;
    }
    x_.push_back(model.variable("x" + std::to_string(j), options));
    moved_.push_back(x_.back() - solution[j]);
  }

  VectorXd next_normal(bool equality) {
    VectorXd normal = random_.vector(n_);
    if (recipe_.nasty && !normals_.empty() && random_.integer(0, 2) == 0) {
      const auto earlier = [&] {
        return normals_[random_.integer(0, static_cast<int>(normals_.size()) - 1)];
      };
      const VectorXd first = earlier();
      normal = first + random_.integer(0, 1) * random_.uniform(0.5, 1.5) * earlier();
    }
    if (recipe_.plant == Plant::unbounded) {
      if (equality) normal -= normal.dot(ray_) * ray_;
      if (normal.dot(ray_) < 0) normal = -normal;
    }
    return normals_.emplace_back(normal);
  }

  double next_scale() { return recipe_.nasty ? std::pow(10.0, random_.uniform(-6, 6)) : 1; }

  void add_row(bool active, bool equality) {
    const VectorXd normal = next_normal(active && equality);
    const double scale = next_scale();
    Expression body = linear(scale * normal, x_);
    const double side = scale * (normal.dot(solution) - (active ? 0 : random_.uniform(0.1, 2)));
    if (recipe_.curved_rows && !equality)
      body -= scale * random_.uniform(0, 0.5) * pow(moved_[random_.integer(0, n_ - 1)], 2);
    model.subject_to(active && equality ? body == side : body >= side);
    if (active && random_.integer(0, 4) > 0) gradient_ += random_.uniform(0.1, 2) * normal;
  }

  void contradict() {
    const VectorXd first = random_.vector(n_);
    const VectorXd second = random_.vector(n_);
    for (const auto& [normal, side] :
         {std::pair(first, 0.0), {second, 0.0}, {-first - second, random_.uniform(0.01, 1)}}) {
      const double scale = next_scale();
      model.subject_to(linear(scale * normal, moved_) >= scale * side);
    }
  }

  void set_objective() {
    const bool unbounded = recipe_.plant == Plant::unbounded;
    Expression objective = linear(unbounded ? VectorXd(-ray_) : gradient_, moved_);
    for (int k = 0; !recipe_.linear_objective && k < n_ + 2; ++k) {
      VectorXd across = random_.vector(n_);
      if (unbounded) across -= across.dot(ray_) * ray_;
      objective += 0.5 * pow(linear(across, moved_), 2);
    }
    model.minimize(objective);
  }

  Random& random_;
  Recipe recipe_;
  int n_;
  VectorXd ray_;  // along which an unbounded problem is
  VectorXd gradient_;
  std::vector<Expression> x_;
  std::vector<Expression> moved_;  // x - solution
  std::vector<VectorXd> normals_;
};

// The share that get the planted status. None may get another of the three definite ones.
double share_with_planted_status(const Recipe& recipe, const Options& options, int trials) {
  constexpr std::array kStatus{Status::optimal, Status::infeasible, Status::unbounded};
  const Status expected = kStatus.at(static_cast<std::size_t>(recipe.plant));
  int right = 0;
  for (int trial = 0; trial < trials; ++trial) {
    Random random(trial);
    const Solution found = solve(Planted(random, recipe).model, options);
    right += found.status == expected ? 1 : 0;
    EXPECT_TRUE(found.status == expected || found.status > Status::unbounded)
        << "trial " << trial << ": " << to_string(found.status);
    EXPECT_TRUE(found.status != Status::optimal || std::abs(found.objective) < 1e-6)
        << "trial " << trial << ": " << found.objective;
  }
  return static_cast<double>(right) / trials;
}

TEST(PlantedQp, IsSolvedInOneStepOnTheCpuAndTheReference) {
  for (int trial = 0; trial < 300; ++trial) {
    Random random(trial);
    const Planted planted(random, {});
    for (const Backend backend : {Backend::reference, Backend::cpu}) {
      const Solution found = solve(planted.model, {.backend = backend});
      EXPECT_EQ(found.status, Status::optimal) << "trial " << trial;
      EXPECT_EQ(found.iterations, 1) << "trial " << trial;
      EXPECT_LT((point_of(found) - planted.solution).norm(), 1e-8) << "trial " << trial;
    }
  }
}

TEST(PlantedKktPoint, IsFoundAmongDependentAndBadlyScaledRows) {
  EXPECT_GE(share_with_planted_status({.nasty = true}, {}, 500), 1);
  EXPECT_GE(share_with_planted_status({.linear_objective = true, .nasty = true}, {}, 500), 1);
  EXPECT_GE(share_with_planted_status({.curved_rows = true, .nasty = true}, {}, 500), 1);
}

TEST(PlantedContradiction, IsInfeasible) {
  EXPECT_GE(share_with_planted_status({.plant = Plant::infeasible, .nasty = true}, {}, 500), 1);
  EXPECT_GE(share_with_planted_status(
                {.plant = Plant::infeasible, .curved_rows = true, .nasty = true}, {}, 300),
            1);
}

TEST(PlantedRay, IsUnbounded) {
  EXPECT_GE(share_with_planted_status({.plant = Plant::unbounded, .nasty = true}, {}, 500), 1);
  EXPECT_GE(share_with_planted_status(
                {.plant = Plant::unbounded, .linear_objective = true, .nasty = true}, {}, 500),
            1);
}

TEST(SteepestLp, MatchesThePlantedOptimumAndTellsInfeasibleFromUnbounded) {
  for (const char* two_step : {"off", "on"}) {
    const Options options{.method = "steepest-lp", .method_options = {{"two-step", two_step}}};
    EXPECT_EQ(share_with_planted_status({.linear_objective = true}, options, 1000), 1);
    EXPECT_EQ(share_with_planted_status({.plant = Plant::infeasible, .linear_objective = true},
                                        options, 200),
              1);
    EXPECT_EQ(share_with_planted_status({.plant = Plant::unbounded, .linear_objective = true},
                                        options, 200),
              1);
  }
}

TEST(FeasiblePointMethods, SolvePlantedQpsWithEveryLineSearch) {
  for (const char* method : {"rosen", "goldfarb", "murtagh-sargent"}) {
    for (const char* search : {"backtracking", "golden-section", "dsc-powell", "regula-falsi"}) {
      EXPECT_GE(share_with_planted_status({}, {.method = method, .line_search = search}, 100), 1)
          << method << ", " << search;
    }
  }
}

}  // namespace
}  // namespace gradproj::testing

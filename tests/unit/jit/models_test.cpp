// Whole solves with emitted code against the same solves on plain lanes.
#include "backends/cpu_solver.hpp"
#include "emitters.hpp"
#include "jit/cuda_kernels.hpp"
#include "plan/job.hpp"
#include "random_models.hpp"

namespace gradproj::testing {
namespace {

class OneChunk final : public backends::ChunkQueue {
 public:
  explicit OneChunk(backends::Chunk& chunk) : chunk_(&chunk) {}
  backends::Chunk* take(bool /*wait*/) override { return std::exchange(chunk_, nullptr); }
  void complete(backends::Chunk* /*chunk*/) override {}
  bool aborted() const override { return false; }

 private:
  backends::Chunk* chunk_;
};

// With every kind of side, and with parameters in the formulas, the sides and the start.
Model random_model(Random& random, int n) {
  Model model;
  const Expression p = model.parameter("p", 0);
  const Expression q = model.parameter("q", 0);
  std::vector<Expression> pool;
  Expression bowl;
  for (int j = 0; j < n; ++j) {
    const std::string name = "x" + std::to_string(j);
    const int kind = random.integer(0, 4);
    const Expression start = kind == 4 ? p / 4 : Expression(random.integer(0, 2) * 0.3);
    pool.push_back(
        model.variable(name, {kind == 1 || kind == 2 ? -0.5 : -kInf,
                              kind == 2 || kind == 3 ? q + 2 : Expression(kInf), start}));
    bowl += pow(pool.back() - random.uniform(-1, 1) * p, 2);
  }
  const std::vector<Expression> x = pool;
  pool.insert(pool.end(), {p, q});
  for (int k = 0; k < 12; ++k) pool.push_back(random_operation(random, pool));
  model.minimize(bowl + exp(x[0] / 3) + pool.back() / 4 + pool[pool.size() - 2] / 4);
  model.subject_to(x[0] * x[0] + x[1] * x[1] + pool[pool.size() - 3] / 8 <= 2 + q);
  if (random.integer(0, 1) == 1) model.subject_to(x[0] + x[1] + 0.1 * x[0] * x[n - 1] == q / 2);
  if (random.integer(0, 1) == 1) model.subject_to(linear(random.vector(n), x) >= -1);
  return model;
}

class EmittedSolve : public OnEachEmitter {
 protected:
  static constexpr int kInstances = 37;

  // Returns the number of instances that the compiled path has finished.
  int expect_same_bits(const Model& model, const Options& options, Random& random,
                       bool has_path) const {
    const plan::Job job = plan::make_job(detail::Access::source(model), {{"p"}, {"q"}}, options);
    const kernels::Problem problem = job.program.problem();
    const backends::EmittedCode code(problem, lanes());
    EXPECT_NE(has_path ? code.path : code.tape, nullptr);

    backends::Chunk plain;
    plain.size = kInstances;
    for (int k = 0; k < 2 * kInstances; ++k) plain.inputs.push_back(random.uniform(-1, 1));
    std::ranges::copy(std::array{kernels::kNaN, 0.5, 0.5, kInf, -kInf, 0.0, 0.0, 0.0, 1e200, -2.5},
                      plain.inputs.begin() + 6);
    plain.results.resize(std::size_t{kInstances} * problem.result.size);
    backends::Chunk emitted;
    emitted.size = plain.size;
    emitted.inputs = plain.inputs;
    emitted.results = plain.results;
    backends::SolveClock clock;
    OneChunk plain_queue(plain);
    OneChunk emitted_queue(emitted);
    solve_on_lanes(problem, {lanes()}, job.method, plain_queue, clock, nullptr);
    solve_on_lanes(problem, {lanes(), 1, &code}, job.method, emitted_queue, clock, nullptr);

    int compiled = 0;
    for (int k = 0; k < std::ssize(plain.results); ++k) {
      EXPECT_TRUE(is_same_number(emitted.results[k], plain.results[k]))
          << "field " << k % problem.result.size << " of instance " << k / problem.result.size
          << ": " << emitted.results[k] << " and not " << plain.results[k];
      compiled +=
          k % problem.result.size == problem.result.compiled && plain.results[k] == 1 ? 1 : 0;
    }
    return compiled;
  }
};

TEST_P(EmittedSolve, ThePathGivesThePlainLanesBitsOnRandomModels) {
  constexpr int kModels = 40;
  Random random(1);
  int compiled = 0;
  for (int trial = 0; trial < kModels && !HasFailure(); ++trial) {
    SCOPED_TRACE(trial);
    const Options options{
        .max_iterations = 150, .duals = trial % 2 == 0, .sensitivity = trial % 4 == 0};
    compiled += expect_same_bits(random_model(random, random.integer(2, 7)), options, random, true);
  }
  EXPECT_GT(compiled, 0.8 * kModels * kInstances);
}

TEST_P(EmittedSolve, TheTapeGivesTheInterpretersBitsOnRandomModels) {
  Random random(2);
  for (int trial = 0; trial < 20 && !HasFailure(); ++trial) {
    SCOPED_TRACE(trial);
    const Model model = random_model(random, trial % 4 == 0 ? 22 : 4);
    EXPECT_EQ(expect_same_bits(model, {.max_iterations = trial % 4 == 0 ? 100 : 30}, random, false),
              0);
  }
}

INSTANTIATE_TEST_SUITE_P(, EmittedSolve, kAllEmitters, emitter_name);

TEST(CudaSource, IsTheSameWhateverTheModelsNames) {
  const auto sources = [](const std::string& name) {
    Model model;
    const Expression x = model.variable(name + "x", {0, 2, 1});
    const Expression p = model.parameter(name + "p", 1);
    model.minimize(exp(x) - p * x);
    model.subject_to(x * x <= p, name + "c");
    const plan::Job job = plan::make_job(detail::Access::source(model), {{name + "p"}}, {});
    return std::pair(jit::kCudaKernels.path(job.program.problem(), true),
                     jit::kCudaKernels.tape(job.program.problem()));
  };
  const auto [path, tape] = sources("a");
  EXPECT_TRUE(path.find("exp(") != std::string::npos && tape.find("exp(") != std::string::npos);
  EXPECT_EQ(sources("asm_trap_"), std::pair(path, tape));
}

}  // namespace
}  // namespace gradproj::testing

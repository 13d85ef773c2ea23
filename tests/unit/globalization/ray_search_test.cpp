#include "batch/sinks/collectors.hpp"
#include "batch/sources/memory_instances.hpp"
#include "studies/sweep.hpp"
#include "support.hpp"

namespace gradproj::testing {
namespace {

// A search by slopes takes one gradient in each round.
int gradients_used(const char* text, const char* search, double solution) {
  const Options options{.method = "spiridonov",
                        .backend = Backend::reference,
                        .method_options = {{"search", search}}};
  const plan::Job job = plan::make_job(detail::Access::source(from_ampl(text)), {}, options);
  batch::SingleInstance instance;
  batch::RawResults raw;
  int rounds = 0;
  studies::sweep(job, instance, raw, options, [&](const kernels::Point<double>&) { ++rounds; });
  EXPECT_NEAR(raw.fields[kernels::kFirstResultVariable], solution, 1e-7) << text << ", " << search;
  return rounds;
}

TEST(RegulaFalsi, StallsAsPrintedAndNotWhenCorrected) {
  constexpr const char* kParabola = "var x >= 0, <= 3; maximize f: -(x - 1)^2;";
  constexpr const char* kExponential = "var x >= 0, <= 3; maximize f: 2 * x - exp(x);";
  EXPECT_GT(gradients_used(kParabola, "printed", 1), 100);
  EXPECT_GT(gradients_used(kExponential, "printed", std::log(2)), 100);
  EXPECT_EQ(gradients_used(kParabola, "corrected", 1), 3);
  EXPECT_LE(gradients_used(kExponential, "corrected", std::log(2)), 14);
}

TEST(LineSearches, FindTheMinimumAlongOneRayToTheirPrecision) {
  const Model model = from_ampl("var x >= 0; minimize f: exp(x / 10) - x;");
  for (const char* search : {"golden-section", "dsc-powell", "regula-falsi"}) {
    const Solution step =
        solve(model, {.method = "rosen", .max_iterations = 1, .line_search = search});
    EXPECT_NEAR(step.variables["x"], 10 * std::log(10), 1e-3) << search;
  }
}

}  // namespace
}  // namespace gradproj::testing

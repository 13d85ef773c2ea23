#include "jit/cuda_kernels.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "jit/emit/cuda_statements.hpp"
#include "jit/recorded_path.hpp"
#include "jit/recorded_tape.hpp"
#include "kernels/slot/phase.hpp"

namespace gradproj::jit {
namespace {

using kernels::Course;

double fold_on_host(kernels::Op function, double a, double b) {
  return kernels::apply(function, a, b);
}

// NVRTC's time grows faster than this count, in which a function stands for its inlined code.
std::size_t compile_cost(const Listing& listing) {
  constexpr std::size_t kFunctionCost = 40;
  return listing.size() + kFunctionCost * std::ranges::count(listing, Code::call, &Node::code);
}

// A thread that needs a barrier step will need several, and one that waits for a verdict only the
// one. So the threads gather for the rounds that come once.
constexpr std::array<int, kRoundCount> kVoteWeights{3, 8, 3, 2};

// A thread keeps its instance on chip, and takes the next when that ends. A warp runs the round
// that its threads vote for, while the others wait.
constexpr const char* kPathKernel = R"(
extern "C" __global__ void __launch_bounds__({block}, 1)
run(const double* __restrict__ inputs, int count, double* __restrict__ results,
    double* __restrict__ handovers, int* counters) {{
  const unsigned warp = 0xffffffffu;
  const unsigned lower_threads = (1u << threadIdx.x % 32) - 1;
  {rows}
  int instance = -1;
  int course = 0;
  for (;;) {{
    const int weights[] = {{{weights}}};
    int chosen = 0;
    int most = 0;
#pragma unroll
    for (int round = 0; round < {rounds}; ++round) {{
      const int votes = weights[round] * __popc(__ballot_sync(warp, course == round));
      if (votes > most) most = votes, chosen = round;
    }}
    if (most == 0) return;
    if (chosen == 0) {{
      const bool vacant = course == 0 && instance < 0;
      const unsigned vacancies = __ballot_sync(warp, vacant);
      int first = 0;
      if (lower_threads == 0) first = atomicAdd(counters, __popc(vacancies));
      first = __shfl_sync(warp, first, 0);
      if (vacant) {{
        instance = first + __popc(vacancies & lower_threads);
        if (instance < count) {{
          const double* input = inputs + (size_t)instance * {input_count};
          {load}
        }} else {{
          course = -1;
        }}
      }}
    }}
    if (course != chosen) continue;
    {run}
    course = (int)r{handover};
    if (course < {rounds}) continue;
    if (course != {finished}) {{
      double* handover = handovers + (size_t)atomicAdd(counters + 1, 1) * {record_size};
      handover[0] = instance;
      {hand_over}
    }}
    course = 0;
    instance = -1;
  }}
}}
)";

class PathPrinter {
 public:
  PathPrinter(const kernels::Problem& problem, const RecordedPath& path, bool single)
      : problem_(problem), path_(path), single_(single), shared_(path.row_count) {
    choose_shared_rows();
  }

  std::string kernel() const {
    using Handover = kernels::Handover<double>;
    using fmt::arg;
    std::string rows;
    for (int k = 0; k < path_.row_count; ++k) {
      if (shared_[k]) {
        rows += fmt::format(
            "__shared__ double s{0}[{1}];\nvolatile double& r{0} = s{0}[threadIdx.x];\n", k,
            kernels::kEmittedBlockSize);
      } else if (!is_result(k)) {
        rows += fmt::format("{} r{} = 0;\n", is_single(k) ? "float" : "double", k);
      }
    }
    std::string load = fmt::format("r{} = r{} = 0;\n", path_.handover + Handover::kSteps,
                                   path_.handover + Handover::kTries);
    for (int k = 0; k < problem_.input_count; ++k) load += fmt::format("r{0} = input[{0}];\n", k);
    std::string hand_over;
    for (int k = 0; k < handover_size(problem_); ++k)
      hand_over += fmt::format("handover[{}] = r{};\n", 1 + k, path_.handover + k);
    std::string run;
    for (int round = 0; round < kRoundCount; ++round) {
      if (round + 1 < kRoundCount) run += fmt::format("if (chosen == {}) ", round);
      run += fmt::format("{{\n{}}}{}", statements(round), round + 1 < kRoundCount ? " else " : "");
    }
    return fmt::format(
        fmt::runtime(kPathKernel), arg("block", kernels::kEmittedBlockSize), arg("rows", rows),
        arg("weights", fmt::join(kVoteWeights, ", ")), arg("rounds", kRoundCount),
        arg("input_count", problem_.input_count), arg("load", load), arg("run", run),
        arg("handover", path_.handover), arg("finished", static_cast<int>(Course::finished)),
        arg("record_size", 1 + handover_size(problem_)), arg("hand_over", hand_over));
  }

 private:
  bool is_result(int row) const {
    return row >= path_.result && row < path_.result + problem_.result.size;
  }
  bool is_carried_to(Course course, int row) const {
    return std::ranges::count(path_.carried[static_cast<int>(course)], row) > 0;
  }
  bool is_read_by(Course course, int row) const {
    return std::ranges::any_of(path_.rounds[static_cast<int>(course)], [&](const Node& node) {
      return node.code == Code::load && node.row() == row;
    });
  }

  // A round needs most of a thread's registers for its own work. So shared memory takes the rows
  // that no step reads, and then, if many are left, those that stay for the whole instance.
  void choose_shared_rows() {
    constexpr int kRowsInRegisters = 18;
    // What a block may have on every device without asking.
    constexpr int kMostRows = 48 * 1024 / (sizeof(double) * kernels::kEmittedBlockSize);
    int shared = 0;
    const auto share = [&](int row) {
      if (shared_[row] || is_result(row) || row == path_.handover || shared == kMostRows) return;
      shared_[row] = true;
      ++shared;
    };
    for (int row = 0; row < path_.row_count; ++row) {
      if (!is_read_by(Course::barrier, row) && !is_read_by(Course::projecting, row)) share(row);
    }
    for (const int row : path_.carried[static_cast<int>(Course::projecting)]) {
      if (path_.row_count - problem_.result.size - shared > kRowsInRegisters) share(row);
    }
  }

  bool is_single(int row) const {
    return single_ && row >= path_.result && !is_carried_to(Course::projecting, row) &&
           !is_carried_to(Course::judging, row);
  }

  std::string statements(int round) const {
    const bool single = single_ && round == static_cast<int>(Course::barrier);
    std::string text = cuda_statements(
        path_.rounds[round], single ? Precision::single : Precision::full,
        [&](int row) { return fmt::format("{}r{}", is_result(row) ? "const double " : "", row); });
    if (round == static_cast<int>(Course::judging)) {
      text += fmt::format("if (r{0} == {1} || r{0} == {2}) {{\n", path_.handover,
                          static_cast<int>(Course::finished), static_cast<int>(Course::solved));
      for (int k = 0; k < problem_.result.size; ++k)
        text += fmt::format("results[(size_t)instance * {} + {}] = r{};\n", problem_.result.size, k,
                            path_.result + k);
      text += "}\n";
    }
    // This tells the compiler that the round may use their registers.
    for (const int row : path_.dead_after[round]) {
      if (!is_result(row) && !shared_[row]) text += fmt::format("r{} = 0;\n", row);
    }
    return text;
  }

  const kernels::Problem& problem_;
  const RecordedPath& path_;
  bool single_;
  std::vector<bool> shared_;
};

std::string path_kernel(const kernels::Problem& problem, bool barrier_in_single_precision) {
  constexpr std::size_t kMostCost = 10000;
  if (problem.path == kernels::CompiledPath::off) return "";
  const RecordedPath path = record_path(problem, fold_on_host);
  std::size_t cost = 0;
  // The verdict is left out, since it grows with the columns that are asked for.
  for (int round = 0; round < static_cast<int>(Course::judging); ++round)
    cost += compile_cost(path.rounds[round]);
  return cost > kMostCost ? "" : PathPrinter(problem, path, barrier_in_single_precision).kernel();
}

constexpr const char* kTapeKernel = R"(
extern "C" __global__ void __launch_bounds__({block}) run(double* memory, int slots) {{
  const int slot = blockIdx.x * {block} + threadIdx.x;
  if (slot >= slots) return;
  double* rows = memory + ((size_t)(slot / {tile}) * {rows} + {registers}) * {tile} + slot % {tile};
  if (rows[{phase_at}] != {trial}) return;
  {run}
}}
)";

std::string tape_kernel(const kernels::Problem& problem) {
  using fmt::arg;
  using kernels::kTileWidth;
  constexpr std::size_t kMostCost = 6000;
  if (!problem.may_emit_tape || trial_tape_size(problem) > static_cast<int>(kMostCost)) return "";
  const Listing tape = record_tape(problem, fold_on_host);
  if (compile_cost(tape) > kMostCost) return "";
  const std::string run = cuda_statements(
      tape, Precision::full, [](int row) { return fmt::format("rows[{}]", row * kTileWidth); });
  return fmt::format(fmt::runtime(kTapeKernel), arg("block", kernels::kEmittedBlockSize),
                     arg("tile", kTileWidth), arg("rows", slot_rows(problem)),
                     arg("registers", problem.register_count),
                     arg("phase_at", kernels::kPhaseRow * kTileWidth),
                     arg("trial", static_cast<int>(kernels::Phase::trial)), arg("run", run));
}

}  // namespace

const CudaKernels kCudaKernels{path_kernel, tape_kernel};

}  // namespace gradproj::jit

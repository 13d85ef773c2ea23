#include "backends/vector_pass.hpp"

#include <algorithm>
#include <bit>
#include <utility>

#include "kernels/core/handover.hpp"

namespace gradproj::backends {
namespace {

using kernels::Course;
using Handover = kernels::Handover<double>;

// This file is compiled for any x86-64, on which std::popcount() is a call.
int count(unsigned lanes) {
  static constexpr auto kCounts = [] {
    std::array<std::uint8_t, UINT8_MAX + 1> counts{};
    for (unsigned each = 0; each < counts.size(); ++each) counts[each] = std::popcount(each);
    return counts;
  }();
  return kCounts[lanes];
}

}  // namespace

VectorPass::VectorPass(const kernels::Problem& problem, const EmittedCode& code, SolveClock& clock)
    : problem_(problem),
      code_(code),
      clock_(clock),
      all_lanes_((1U << static_cast<unsigned>(code.width)) - 1),
      spills_(code.path->spill_size()) {}

PassedChunk VectorPass::next(ChunkQueue& queue, bool wait) {
  PassedChunk passed{queue.take(wait), {}, {}};
  if (passed.chunk == nullptr) return passed;
  const auto working = clock_.working();
  solve(passed);
  return passed;
}

// Instances come in waves, so that those in a cohort are of one age and tend to move on together.
void VectorPass::solve(PassedChunk& passed) {
  constexpr int kCohortsInWave = 32;
  for (int next = 0; next < passed.chunk->size;) {
    for (int k = 0; k < kCohortsInWave && next < passed.chunk->size; ++k)
      next = admit(*passed.chunk, next);
    while (run_earliest_round(passed)) {
    }
  }
  for (;;) {
    auto* const waiting = std::ranges::find_if(stations_, &Station::filling);
    if (waiting == stations_.end()) return;
    push(waiting->ready, *std::exchange(waiting->filling, nullptr));
    while (run_earliest_round(passed)) {
    }
  }
}

int VectorPass::admit(const Chunk& chunk, int next) {
  Cohort& cohort = take_empty_cohort();
  const std::ptrdiff_t inputs = problem_.input_count;
  const std::ptrdiff_t width = code_.width;
  const int size = std::min(code_.width, chunk.size - next);
  double* rows = cohort.memory.data();
  for (int lane = 0; lane < size; ++lane) {
    const double* from = chunk.inputs.data() + (next + lane) * inputs;
    for (int k = 0; k < inputs; ++k) rows[k * width + lane] = from[k];
    for (const int k : {Handover::kSteps, Handover::kTries})
      rows[(code_.recording.handover + k) * width + lane] = 0;
    cohort.instance[lane] = next + lane;
  }
  cohort.occupied = (1U << static_cast<unsigned>(size)) - 1;
  push(stations_.front().ready, cohort);
  return next + size;
}

bool VectorPass::run_earliest_round(PassedChunk& passed) {
  int round = 0;
  while (round < jit::kRoundCount && stations_[round].ready == nullptr) ++round;
  if (round == jit::kRoundCount) return false;
  Cohort* running = std::exchange(stations_[round].ready, nullptr);
  // With no branch between them, the processor begins one vector while it ends the last.
  const jit::MachineCode::Entry entry = code_.path->entry(round);
  for (Cohort* each = running; each != nullptr; each = each->next)
    entry(each->memory.data(), spills_.data());
  while (running != nullptr) dispatch(*std::exchange(running, running->next), passed);
  return true;
}

void VectorPass::dispatch(Cohort& cohort, PassedChunk& passed) {
  const double* course =
      cohort.memory.data() + std::ptrdiff_t{code_.recording.handover} * code_.width;
  // A byte for each course, and in it a bit for each lane.
  std::uint64_t courses = 0;
  for (int lane = code_.width - 1; lane >= 0; --lane)
    courses = 2 * courses + (std::uint64_t{1} << (kMostLanes * static_cast<int>(course[lane])));
  const auto bound_for = [&](int round) {
    return static_cast<unsigned>(courses >> (kMostLanes * round)) & cohort.occupied;
  };
  const int first = static_cast<int>(course[0]);
  if (bound_for(first) == all_lanes_) {
    if (first < jit::kRoundCount) return push(stations_[first].ready, cohort);
    retire(cohort, all_lanes_, passed);
    return push(empty_, cohort);
  }

  int most = 0;
  unsigned ending = cohort.occupied;
  for (int round = 0; round < jit::kRoundCount; ++round) {
    ending &= ~bound_for(round);
    if (count(bound_for(round)) > count(bound_for(most))) most = round;
  }
  retire(cohort, ending, passed);
  while (cohort.occupied != bound_for(most)) {
    const int round =
        static_cast<int>(course[std::countr_zero(cohort.occupied & ~bound_for(most))]);
    Cohort* filling = std::exchange(stations_[round].filling, nullptr);
    Cohort& other = filling == nullptr ? take_empty_cohort() : *filling;
    move(cohort, bound_for(round), other, round);
    file(other, round);
  }
  join(cohort, most);
}

void VectorPass::join(Cohort& cohort, int round) {
  if (cohort.occupied == 0 || stations_[round].filling == nullptr) return file(cohort, round);
  Cohort* larger = &cohort;
  Cohort* smaller = std::exchange(stations_[round].filling, nullptr);
  if (count(larger->occupied) < count(smaller->occupied)) std::swap(larger, smaller);
  move(*smaller, smaller->occupied, *larger, round);
  file(*larger, round);
  file(*smaller, round);
}

void VectorPass::move(Cohort& from, unsigned lanes, Cohort& to, int round) const {
  const jit::MachineCode::Copier copy = code_.path->copier(round);
  for (; lanes != 0 && to.occupied != all_lanes_; lanes &= lanes - 1) {
    const int source = std::countr_zero(lanes);
    const int target = std::countr_one(to.occupied);
    from.occupied &= ~(1U << static_cast<unsigned>(source));
    to.occupied |= 1U << static_cast<unsigned>(target);
    to.instance[target] = from.instance[source];
    copy(from.memory.data() + source, to.memory.data() + target);
  }
}

void VectorPass::retire(Cohort& cohort, unsigned lanes, PassedChunk& passed) const {
  const std::ptrdiff_t width = code_.width;
  cohort.occupied &= ~lanes;
  for (; lanes != 0; lanes &= lanes - 1) {
    const int lane = std::countr_zero(lanes);
    const int instance = cohort.instance[lane];
    const double* from = cohort.memory.data() + lane;
    const double* handover = from + code_.recording.handover * width;
    if (handover[0] <= code(Course::solved)) {
      code_.path->copier(jit::kRoundCount)(
          from, passed.chunk->results.data() + std::ptrdiff_t{instance} * problem_.result.size);
    }
    if (handover[0] == code(Course::finished)) continue;
    passed.handed_over.push_back(instance);
    for (int k = 0; k < handover_size(problem_); ++k)
      passed.handovers.push_back(handover[k * width]);
  }
}

VectorPass::Cohort& VectorPass::take_empty_cohort() {
  if (empty_ == nullptr)
    return cohorts_.emplace_back(std::size_t{1} * code_.recording.row_count * code_.width);
  return *std::exchange(empty_, empty_->next);
}

void VectorPass::push(Cohort*& list, Cohort& cohort) { cohort.next = std::exchange(list, &cohort); }

void VectorPass::file(Cohort& cohort, int round) {
  if (cohort.occupied == 0) {
    push(empty_, cohort);
  } else if (cohort.occupied == all_lanes_) {
    push(stations_[round].ready, cohort);
  } else {
    stations_[round].filling = &cohort;
  }
}

}  // namespace gradproj::backends

#include "backends/vector_pass.hpp"

#include <algorithm>
#include <bit>

namespace gradproj::backends {

using kernels::Course;
using Handover = kernels::Handover<double>;

VectorPass::VectorPass(const kernels::Problem& problem, const EmittedCode& code, SolveClock& clock)
    : problem_(problem), code_(code), clock_(clock), spills_(code.path->spill_size()) {
  const int width = code.width;
  for (int lane = 0; lane < kLanes; ++lane)
    offset_[lane] = std::ptrdiff_t{lane / width} * code.recording.row_count * width + lane % width;
  for (std::vector<Station>& stations : stations_) stations.emplace_back(code.recording.row_count);
}

PassedChunk VectorPass::next(ChunkQueue& queue, bool wait) {
  PassedChunk passed{queue.take(wait), {}, {}};
  if (passed.chunk == nullptr) return passed;
  const auto working = clock_.working();
  solve(passed);
  return passed;
}

void VectorPass::solve(PassedChunk& passed) {
  // The latest round with a full station goes first, which keeps few instances under way. At the
  // end of the chunk it is the earliest with any, so that they take the later rounds together.
  const auto run_full_station = [&] {
    for (int round = jit::kRoundCount - 1; round >= 0; --round) {
      for (Station& station : stations_[round]) {
        if (station.occupied != kFull) continue;
        run(round, station, passed);
        return true;
      }
    }
    return false;
  };
  for (int next = 0; next < passed.chunk->size;) {
    next = admit(*passed.chunk, next);
    while (run_full_station()) {
    }
  }
  for (int round = 0; round < jit::kRoundCount;) {
    const auto busy = std::ranges::find_if(stations_[round], &Station::occupied);
    if (busy == stations_[round].end()) {
      ++round;
    } else {
      run(round, *busy, passed);
      round = 0;
    }
  }
}

int VectorPass::admit(const Chunk& chunk, int next) {
  Station& station = stations_[0].front();
  const std::ptrdiff_t inputs = problem_.input_count;
  const std::ptrdiff_t width = code_.width;
  for (; station.occupied != kFull && next < chunk.size; ++next) {
    const double* from = chunk.inputs.data() + next * inputs;
    double* to = take_lane(station, next);
    for (int k = 0; k < inputs; ++k) to[k * width] = from[k];
    for (const int k : {Handover::kSteps, Handover::kTries})
      to[(code_.recording.handover + k) * width] = 0;
  }
  return next;
}

double* VectorPass::take_lane(Station& station, int instance) const {
  const int lane = std::countr_one(station.occupied);
  station.occupied |= 1U << static_cast<unsigned>(lane);
  station.instance[lane] = instance;
  return column(station, lane);
}

void VectorPass::run(int round, Station& station, PassedChunk& passed) {
  const int width = code_.width;
  const jit::MachineCode::Entry entry = code_.path->entry(round);
  const unsigned one_vector = (1U << static_cast<unsigned>(width)) - 1;
  for (int lane = 0; lane < kLanes; lane += width) {
    if ((station.occupied >> static_cast<unsigned>(lane) & one_vector) != 0)
      entry(column(station, lane), spills_.data());
  }

  const int course_at = code_.recording.handover * width;
  const auto same = static_cast<double>(round);
  unsigned leaving = 0;
  for (int lane = 0; lane < kLanes; ++lane)
    leaving |= (column(station, lane)[course_at] != same ? 1U : 0U) << static_cast<unsigned>(lane);
  leaving &= station.occupied;
  station.occupied &= ~leaving;
  for (; leaving != 0; leaving &= leaving - 1) {
    const int lane = std::countr_zero(leaving);
    double* from = column(station, lane);
    const auto next = static_cast<int>(from[course_at]);
    if (next < jit::kRoundCount) {
      move(from, station.instance[lane], next);
    } else {
      retire(from, station.instance[lane], passed);
    }
  }
}

void VectorPass::move(double* from, int instance, int round) {
  std::vector<Station>& stations = stations_[round];
  auto open =
      std::ranges::find_if(stations, [](const Station& each) { return each.occupied != kFull; });
  Station& station =
      open == stations.end() ? stations.emplace_back(code_.recording.row_count) : *open;
  code_.path->copier(round)(from, take_lane(station, instance));
}

void VectorPass::retire(double* from, int instance, PassedChunk& passed) const {
  const std::ptrdiff_t width = code_.width;
  const double* handover = from + code_.recording.handover * width;
  if (handover[0] <= code(Course::solved)) {
    code_.path->copier(jit::kRoundCount)(
        from, passed.chunk->results.data() + std::ptrdiff_t{instance} * problem_.result.size);
  }
  if (handover[0] == code(Course::finished)) return;
  passed.handed_over.push_back(instance);
  for (int k = 0; k < handover_size(problem_); ++k) passed.handovers.push_back(handover[k * width]);
}

}  // namespace gradproj::backends

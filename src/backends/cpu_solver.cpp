#include "backends/cpu_solver.hpp"

#include <cstddef>
#include <list>
#include <vector>

#include "backends/compiled_queue.hpp"
#include "backends/similar_order.hpp"

namespace gradproj::backends {
namespace {

class LanePool {
 public:
  LanePool(const kernels::Problem& problem, int width, int packs, ChunkQueue& queue,
           SolveClock& clock)
      : problem_(problem),
        queue_(queue),
        clock_(clock),
        memory_(problem, width, packs),
        tenants_(std::size_t{1} * width * packs) {}

  LaneMemory& memory() { return memory_; }

  // Unloads the finished lanes and loads the empty ones. Returns whether any lane has an instance.
  bool exchange_instances() {
    const int width = static_cast<int>(tenants_.size());
    for (int lane = 0; lane < width; ++lane) {
      if (memory_.is(kernels::Phase::finished, lane)) retire(lane);
    }
    for (int lane = 0; lane < width; ++lane) {
      if (memory_.is(kernels::Phase::empty, lane) && !admit(lane)) break;
    }
    return !held_.empty();
  }

 private:
  struct Held {
    Chunk* chunk;
    std::vector<int> order;
    int admitted = 0;
    int retired = 0;
  };
  struct Tenant {
    std::list<Held>::iterator held;
    std::size_t index = 0;
  };

  void retire(int lane) {
    const auto [held, index] = tenants_[lane];
    memory_.unload(lane, held->chunk->results.data() + index * problem_.result.size);
    if (++held->retired < held->chunk->size) return;
    const auto pause = clock_.paused();
    queue_.complete(held->chunk);
    held_.erase(held);
  }

  Chunk* take_chunk() {
    const auto pause = clock_.paused();
    return queue_.take(/*wait=*/held_.empty());
  }

  bool admit(int lane) {
    if (held_.empty() || held_.back().admitted == held_.back().chunk->size) {
      Chunk* chunk = take_chunk();
      if (chunk == nullptr) return false;
      held_.push_back({chunk, similar_order(*chunk)});
    }
    const auto held = std::prev(held_.end());
    const auto index = static_cast<std::size_t>(held->order[held->admitted++]);
    memory_.load(lane, held->chunk->inputs.data() + index * loaded_count(problem_));
    tenants_[lane] = {held, index};
    return true;
  }

  const kernels::Problem& problem_;
  ChunkQueue& queue_;
  SolveClock& clock_;
  LaneMemory memory_;
  std::list<Held> held_;
  std::vector<Tenant> tenants_;
};

void solve_in_slots(const kernels::Problem& problem, const Lanes& lanes, int method,
                    ChunkQueue& queue, SolveClock& clock, const RoundObserver& observer) {
  constexpr int kRoundsBetweenChecks = 64;
  const int packs = lanes.packs;
  LanePool pool(problem, lanes.kernels.width, packs, queue, clock);
  const kernels::LaneRoutine& routine = lanes.kernels.routines[method];
  std::vector<std::byte> states(packs * routine.state_bytes);
  routine.bind_states(problem, pool.memory().data(), packs, states.data());
  const jit::MachineCode* code = lanes.code == nullptr ? nullptr : lanes.code->tape.get();
  VectorMemory spills(code == nullptr ? 0 : code->spill_size());
  const kernels::TapeCode tape =
      code == nullptr ? kernels::TapeCode{}
                      : kernels::TapeCode{code->entry(0), code->entry(1), spills.data()};
  while (pool.exchange_instances() && !queue.aborted()) {
    routine.run_rounds(states.data(), packs, observer ? 1 : kRoundsBetweenChecks, tape);
    if (!observer) continue;
    assert(lanes.kernels.width == 1);
    kernels::RowAllocator<double> rows(problem, pool.memory().data());
    observer(kernels::Point<double>(rows));
  }
}

}  // namespace

void solve_on_lanes(kernels::Problem problem, const Lanes& lanes, int method, ChunkQueue& queue,
                    SolveClock& clock, const RoundObserver& observer) {
  problem.traced = observer != nullptr;
  const auto working = clock.working();
  if (lanes.code == nullptr || lanes.code->path == nullptr)
    return solve_in_slots(problem, lanes, method, queue, clock, observer);
  problem.path = kernels::CompiledPath::emitted;
  VectorPass pass(problem, *lanes.code, clock);
  CompiledQueue leftovers(problem, pass, queue);
  solve_in_slots(problem, lanes, method, leftovers, clock, observer);
}

}  // namespace gradproj::backends

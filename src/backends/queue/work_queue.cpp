#include "backends/queue/work_queue.hpp"

#include <utility>

namespace gradproj::backends {
namespace {

// The window for each thread, which lets it pass a chunk that takes this many times the usual.
constexpr int kChunksPerThread = 16;

// Keeps a device from freeing a load's memory while it lives. It needs the lock at both ends.
class Copying {
 public:
  Copying(Lending::Berth& berth, std::condition_variable& done) : berth_(berth), done_(done) {
    Lending::count_copying(berth_, 1);
  }
  ~Copying() {
    Lending::count_copying(berth_, -1);
    if (berth_.copying == 0) done_.notify_all();
  }
  Copying(const Copying&) = delete;
  Copying& operator=(const Copying&) = delete;

 private:
  Lending::Berth& berth_;
  std::condition_variable& done_;
};

}  // namespace

WorkQueue::WorkQueue(Batch& batch, Plan plan)
    : batch_(batch),
      plan_(std::move(plan)),
      window_(batch, plan_.chunk, [this] { wake(); }),
      lending_(plan_.chunk.size, clock_),
      core_rate_(kChunksPerThread * plan_.threads) {}

// A core that finds work wakes the next, so one is enough.
void WorkQueue::wake() {
  if (window_.is_over()) {
    for_cores_.notify_all();
  } else {
    for_cores_.notify_one();
  }
  for_porter_.notify_one();
  if (window_.is_over() || is_blocked()) for_devices_.notify_all();
}

Lending::Pace WorkQueue::pace() const {
  const auto chunks = static_cast<std::int64_t>(lending_.window_chunks(window_.chunk_bytes())) +
                      std::int64_t{kChunksPerThread} * plan_.threads;
  return {chunks * plan_.chunk.size, plan_.cores_solve ? plan_.threads : 0,
          core_rate_.per_second()};
}

// Whether no chunk can be read before one has been delivered.
bool WorkQueue::is_blocked() const {
  return window_.is_exhausted() ||
         static_cast<std::int64_t>(window_.size()) * plan_.chunk.size >= pace().window;
}

bool WorkQueue::read_ahead(Lock& lock) {
  if (!unsolved_.empty() || window_.is_reading() || is_blocked()) return false;
  if (Chunk* chunk = window_.read(lock)) unsolved_.push_back(chunk);
  return true;
}

Chunk* WorkQueue::next_unsolved() {
  if (unsolved_.empty()) return nullptr;
  Chunk* chunk = unsolved_.front();
  unsolved_.pop_front();
  return chunk;
}

double WorkQueue::core_seconds_per_chunk() const {
  const double rate = core_rate_.per_second();
  return rate > 0 ? plan_.chunk.size / rate : 0;
}

// A full window waits for its oldest chunks. At the end, a device will come to the newest last.
Chunk* WorkQueue::take_own(Lock& lock) {
  Chunk* chunk = next_unsolved();
  if (chunk == nullptr && is_blocked())
    chunk = lending_.recall(/*newest=*/window_.is_exhausted(), core_seconds_per_chunk());
  if (chunk == nullptr) return nullptr;
  wake();
  window_.equip(*chunk);
  window_.prepare(lock, *chunk);
  const Unlocked unlocked(lock);
  chunk->results.resize(std::size_t{1} * chunk->size * plan_.chunk.result_count);
  return chunk;
}

Chunk* WorkQueue::take(bool wait) {
  // A core that does not wait holds instances, and the window must not fill up behind those.
  constexpr int kMostErrandsWhileHolding = kChunksPerThread / 2;
  Lock lock(mutex_);
  for (int errands = 0; !window_.is_over();) {
    if (!waiting_stragglers_.empty()) {
      taken_stragglers_.splice(taken_stragglers_.end(), waiting_stragglers_,
                               waiting_stragglers_.begin());
      wake();
      return &taken_stragglers_.back();
    }
    if ((wait || errands++ < kMostErrandsWhileHolding) && run_errand(lock)) continue;
    if (plan_.cores_solve && read_ahead(lock) && unsolved_.empty()) continue;
    if (Chunk* chunk = plan_.cores_solve ? take_own(lock) : nullptr) return chunk;
    if (!wait) break;
    if (plan_.cores_solve && !lending_.is_empty()) {
      constexpr double kShortestSleep = 1e-3;
      for_cores_.wait_for(lock, Seconds(std::max(core_seconds_per_chunk(), kShortestSleep)));
    } else {
      for_cores_.wait(lock);
    }
  }
  return nullptr;
}

void WorkQueue::complete(Chunk* chunk) {
  Lock lock(mutex_);
  const auto stragglers =
      std::ranges::find(taken_stragglers_, chunk, [](Chunk& each) { return &each; });
  if (stragglers == taken_stragglers_.end()) {
    measure_cores(lock, *chunk);
  } else {
    chunk = &stragglers->rejoin();
    taken_stragglers_.erase(stragglers);
  }
  window_.digest(lock, *chunk);
}

void WorkQueue::serve_as_porter() {
  Lock lock(mutex_);
  while (!window_.is_over()) {
    if (!run_errand(lock)) for_porter_.wait(lock);
  }
}

bool WorkQueue::pack_next(Lock& lock) {
  Lending::Berth* const open = lending_.is_empty() ? nullptr : lending_.berth_to_pack(pace());
  if (open == nullptr) return false;
  // Reading gives up the lock, and the berth may be gone after it.
  if (unsolved_.empty()) return read_ahead(lock);
  Lending::Berth& berth = *open;
  Chunk& chunk = *next_unsolved();
  const InputRecipe& recipe = plan_.traffic.recipe;
  const kernels::Part part = append_part(berth.load, chunk, recipe);
  lending_.lend(berth, chunk);
  const Copying copying(berth, for_devices_);
  if (recipe.given == 0) return true;
  wake();
  if (recipe.gives_all()) window_.prepare(lock, chunk);
  const Unlocked unlocked(lock);
  pack(chunk, batch_, recipe, part, berth.load);
  return true;
}

bool WorkQueue::unpack_next(Lock& lock) {
  const auto [berth, part, chunk] = lending_.take_to_unpack();
  if (berth == nullptr) return false;
  wake();
  window_.equip(*chunk);
  std::vector<int> unsolved;
  {
    const Copying copying(*berth, for_devices_);
    const Unlocked unlocked(lock);
    unsolved = unpack(berth->load, berth->load.parts[part], plan_.chunk, *chunk);
  }
  solved_on_devices_ += chunk->size - std::ssize(unsolved);
  wake();
  if (plan_.traffic.detail == kernels::Detail::rows || !unsolved.empty())
    window_.prepare(lock, *chunk);
  if (unsolved.empty()) {
    window_.digest(lock, *chunk);
  } else {
    waiting_stragglers_.emplace_back(*chunk, std::move(unsolved), plan_.chunk);
    wake();
  }
  return true;
}

// Chunks that have been begun count as done, so the first estimates are too low and not too high.
std::optional<double> WorkQueue::seconds_left(const SolveClock::Reading& so_far) const {
  const auto begun = static_cast<double>(window_.instances_read());
  const double left = static_cast<double>(plan_.expected_instances.value_or(0)) - begun;
  if (window_.is_exhausted() || begun == 0) return 0;
  return left < 0 ? std::nullopt : std::optional(so_far.seconds * left / begun);
}

double WorkQueue::seconds_left() {
  const Lock lock(mutex_);
  return seconds_left(clock_.read()).value_or(kernels::kInfinity);
}

void WorkQueue::when_longer_than(double seconds, std::function<void()> act) {
  const Lock lock(mutex_);
  long_seconds_ = seconds;
  when_long_ = std::move(act);
}

void WorkQueue::measure_cores(Lock& lock, const Chunk& chunk) {
  // The first chunks run on cold caches, so a run is judged only on this share of a long one.
  constexpr double kJudgedShare = 0.03;
  const SolveClock::Reading so_far = clock_.read();
  core_rate_.add(chunk.size,
                 so_far.core_seconds - std::exchange(measured_core_seconds_, so_far.core_seconds));
  // A batch of unknown size is taken to be half done.
  if (!when_long_ || so_far.seconds < kJudgedShare * long_seconds_ ||
      seconds_left(so_far).value_or(so_far.seconds) <= long_seconds_)
    return;
  const std::function<void()> act = std::exchange(when_long_, nullptr);
  const Unlocked unlocked(lock);
  act();
}

void WorkQueue::abort(std::exception_ptr error) {
  const Lock lock(mutex_);
  if (!aborted_.exchange(true)) error_ = std::move(error);
  window_.stop();
  wake();
}

void WorkQueue::rethrow_if_aborted() {
  const Lock lock(mutex_);
  if (aborted_) std::rethrow_exception(std::exchange(error_, nullptr));
}

bool WorkQueue::is_over() {
  const Lock lock(mutex_);
  return window_.is_over();
}

std::int64_t WorkQueue::solved_on_devices() {
  const Lock lock(mutex_);
  return solved_on_devices_;
}

WorkQueue::Port::Port(WorkQueue& queue, std::span<Load> loads) : queue_(queue) {
  const Lock lock(queue_.mutex_);
  device_ = &queue_.lending_.join(loads);
  queue_.wake();
}

WorkQueue::Port::~Port() {  // NOLINT(bugprone-exception-escape)
  Lock lock(queue_.mutex_);
  queue_.for_devices_.wait(lock, [&] { return queue_.lending_.release(*device_); });
  for (Chunk* chunk : queue_.lending_.remove(*device_)) queue_.unsolved_.push_back(chunk);
  std::ranges::sort(queue_.unsolved_, {}, &Chunk::first);
  queue_.wake();
}

// A load that is not full is worth sending if no more can come or, for an idle device, not yet.
Load* WorkQueue::Port::take(bool wait) {
  Lock lock(queue_.mutex_);
  while (!queue_.window_.is_over()) {
    const bool even_short =
        queue_.unsolved_.empty() && (wait ? queue_.is_blocked() : queue_.window_.is_exhausted());
    if (Load* load = queue_.lending_.send(*device_, even_short)) return load;
    if (!wait) break;
    queue_.for_devices_.wait(lock);
  }
  return nullptr;
}

void WorkQueue::Port::complete(Load* load) {
  const Lock lock(queue_.mutex_);
  queue_.lending_.receive(*device_, *load, queue_.pace());
  queue_.wake();
}

int WorkQueue::Port::may_leave_unsolved(const Load* load) {
  // A device's round takes many launches however few instances it has. In that time a core takes
  // about this many one iteration further.
  constexpr int kStragglersPerThread = 128;
  // Any more than this share are no stragglers, but the load itself.
  constexpr int kLoadOverStragglers = 64;
  const Lock lock(queue_.mutex_);
  if (Lending::is_given_up(*device_, *load)) return load->size;
  return std::min(kStragglersPerThread * queue_.plan_.threads, load->size / kLoadOverStragglers);
}

}  // namespace gradproj::backends

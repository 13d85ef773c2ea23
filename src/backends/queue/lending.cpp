#include "backends/queue/lending.hpp"

#include <algorithm>
#include <utility>

namespace gradproj::backends {
namespace {

using State = Lending::Berth::State;

// The window is this much larger than what the devices hold, so that their loads may pass each
// other, and the cores' chunks, without filling it.
constexpr double kWindowOverLoads = 1.5;

bool has_chunks(const Lending::Berth& berth) {
  return std::ranges::any_of(berth.chunks, [](const Chunk* chunk) { return chunk != nullptr; });
}

std::ptrdiff_t count_in(const Lending::Device& device, State state) {
  return std::ranges::count(device.berths, state, &Lending::Berth::state);
}

// Of those that pass the test, the berth whose first instance comes first.
template <class Test>
Lending::Berth* oldest_of(std::vector<Lending::Berth>& berths, Lending::Berth* oldest, Test test) {
  for (Lending::Berth& berth : berths) {
    if (test(berth) &&
        (oldest == nullptr || berth.load.parts[0].first < oldest->load.parts[0].first))
      oldest = &berth;
  }
  return oldest;
}

// A device must do the work of a core to be worth the core that it may take. Until it has shown
// that it does, it gets one load at a time.
bool is_on_trial(const Lending::Device& device, const Lending::Pace& pace) {
  return pace.cores > 0 && device.rate.per_second() <= pace.core_rate;
}

}  // namespace

Lending::Device::Device(std::span<Load> loads)
    : rate(2 * static_cast<int>(loads.size())), turnaround(kernels::kInfinity) {
  for (Load& load : loads) berths.push_back({*this, load});
}

bool Lending::release(Device& device) {
  device.is_leaving = true;
  if (packing_ != nullptr && &packing_->device == &device) packing_ = nullptr;
  return std::ranges::all_of(device.berths, [](const Berth& berth) { return berth.copying == 0; });
}

std::vector<Chunk*> Lending::remove(Device& device) {
  std::vector<Chunk*> chunks;
  for (const Berth& berth : device.berths)
    std::ranges::remove_copy(berth.chunks, std::back_inserter(chunks), nullptr);
  if (count_in(device, State::away) > 0) clock_.count_device(-1);
  devices_.remove_if([&](const Device& each) { return &each == &device; });
  return chunks;
}

std::size_t Lending::window_chunks(std::size_t chunk_bytes) const {
  // Of the host's memory, for the chunks that one device has or has just returned.
  constexpr std::size_t kMostBytes = std::size_t{256} << 20U;
  std::size_t chunks = 0;
  for (const Device& device : devices_) {
    const auto held = static_cast<double>(device.berths.size() * device.berths[0].load.capacity);
    chunks += std::min(static_cast<std::size_t>(kWindowOverLoads * held / chunk_size_),
                       kMostBytes / chunk_bytes);
  }
  return chunks;
}

// The window moves on at the sum of the rates. A device that held more than its rate's share of it
// would return each load after its turn for delivery, and hold up all the others.
double Lending::quota(const Device& device, const Pace& pace) const {
  double total = pace.cores * pace.core_rate;
  for (const Device& each : devices_) total += each.rate.per_second();
  const double rate = device.rate.per_second();
  const double share = rate > 0 ? rate / total : 1 / static_cast<double>(devices_.size());
  return share * static_cast<double>(pace.window) / kWindowOverLoads;
}

Lending::Berth* Lending::berth_to_pack(const Pace& pace) {
  if (packing_ != nullptr) return packing_;
  Device* idlest = nullptr;
  std::ptrdiff_t least = 0;
  for (Device& device : devices_) {
    const std::ptrdiff_t in_use = std::ssize(device.berths) - count_in(device, State::empty);
    const bool wants = is_on_trial(device, pace) ? in_use == 0 && Clock::now() >= device.rests_until
                                                 : in_use < std::ssize(device.berths);
    if (device.is_leaving || !wants || (idlest != nullptr && in_use >= least)) continue;
    idlest = &device;
    least = in_use;
  }
  if (idlest == nullptr) return nullptr;

  packing_ = &*std::ranges::find(idlest->berths, State::empty, &Berth::state);
  packing_->state = State::packing;
  packing_->chunks.clear();
  Load& load = packing_->load;
  load.part_count = load.size = load.point_count = load.unsolved = 0;
  // A device is slow on small loads, so its trial is on a full one.
  const double room = is_on_trial(*idlest, pace)
                          ? load.capacity
                          : quota(*idlest, pace) / static_cast<double>(idlest->berths.size());
  packing_->room = static_cast<int>(std::min<double>(room + chunk_size_ - 1, load.capacity));
  return packing_;
}

void Lending::lend(Berth& berth, Chunk& chunk) {
  if (berth.chunks.empty()) berth.since = Clock::now();
  berth.chunks.push_back(&chunk);
  if (berth.load.size + chunk_size_ <= berth.room && berth.chunks.size() < berth.load.parts.size())
    return;
  berth.state = State::packed;
  packing_ = nullptr;
}

Load* Lending::send(Device& device, bool even_short) {
  Berth* berth = oldest_of(device.berths, nullptr, [&](const Berth& each) {
    const bool will_do = even_short && each.state == State::packing && !each.chunks.empty();
    return each.copying == 0 && (each.state == State::packed || will_do);
  });
  if (berth == nullptr) return nullptr;
  if (berth == packing_) packing_ = nullptr;
  berth->since = Clock::now();
  if (count_in(device, State::away) == 0) {
    device.measured_until = berth->since;
    clock_.count_device(1);
  }
  berth->state = State::away;
  return &berth->load;
}

void Lending::receive(Device& device, Load& load, const Pace& pace) {
  // A device that fails its trial may only have been busy with something else. So it gets another,
  // but late enough that trials take a small share of the run.
  constexpr double kRestOverTrial = 20;
  Berth& berth = device.berths[&load - &device.berths[0].load];
  const Clock::time_point now = Clock::now();
  const Seconds spent = now - std::exchange(device.measured_until, now);
  device.rate.add(load.size - load.unsolved, spent.count());
  device.turnaround = Seconds(now - berth.since).count();
  if (is_on_trial(device, pace))
    device.rests_until = now + std::chrono::duration_cast<Clock::duration>(kRestOverTrial * spent);
  berth.state = has_chunks(berth) ? State::unpacking : State::empty;
  if (count_in(device, State::away) == 0) clock_.count_device(-1);
}

bool Lending::is_given_up(const Device& device, const Load& load) {
  return !has_chunks(device.berths[&load - &device.berths[0].load]);
}

Lending::Unpacking Lending::take_to_unpack() {
  Berth* berth = nullptr;
  for (Device& device : devices_) {
    berth = oldest_of(device.berths, berth, [&](const Berth& each) {
      return each.state == State::unpacking && !device.is_leaving && has_chunks(each);
    });
  }
  if (berth == nullptr) return {};
  const auto next =
      std::ranges::find_if(berth->chunks, [](Chunk* each) { return each != nullptr; });
  return {berth, static_cast<int>(next - berth->chunks.begin()), std::exchange(*next, nullptr)};
}

void Lending::count_copying(Berth& berth, int change) {
  berth.copying += change;
  if (berth.state == State::unpacking && berth.copying == 0 && !has_chunks(berth))
    berth.state = State::empty;
}

Chunk* Lending::recall(bool newest, double seconds) {
  Chunk** chosen = nullptr;
  for (Device& device : devices_) {
    for (Berth& berth : device.berths) {
      if (berth.state == State::unpacking || berth.copying > 0) continue;
      // A load that is overdue is expected to take as long again.
      const double age = seconds_since(berth.since);
      if (std::max(device.turnaround, age) <= seconds) continue;
      for (Chunk*& chunk : berth.chunks) {
        if (chunk != nullptr && (chosen == nullptr || (chunk->first > (*chosen)->first) == newest))
          chosen = &chunk;
      }
    }
  }
  return chosen == nullptr ? nullptr : std::exchange(*chosen, nullptr);
}

}  // namespace gradproj::backends

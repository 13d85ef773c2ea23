// Which chunks are with which device, and how many each should have. This is only the bookkeeping:
// the queue's lock guards it, and the queue does the copying.
#pragma once

#include <list>

#include "backends/chunk.hpp"
#include "backends/load.hpp"
#include "backends/queue/rate.hpp"
#include "backends/solve_clock.hpp"

namespace gradproj::backends {

class Lending {
 public:
  struct Device;

  // One load of a device. It goes through these states in order, and then begins again.
  struct Berth {
    enum class State { empty, packing, packed, away, unpacking };

    Device& device;
    Load& load;
    State state = State::empty;
    std::vector<Chunk*> chunks = {};  // by part; null for one that is no longer lent
    int copying = 0;                  // threads that are at work on its memory
    int room = 0;                     // for instances, this time
    Clock::time_point since = {};     // it has been packing, or away
  };

  struct Device {
    explicit Device(std::span<Load> loads);

    std::vector<Berth> berths;
    Rate rate;  // while it has had a load
    Clock::time_point measured_until;
    Clock::time_point rests_until;
    double turnaround;  // the seconds that its last load was away
    bool is_leaving = false;
  };

  // What the shares are worked out from.
  struct Pace {
    std::int64_t window;  // in instances
    int cores;            // that solve too
    double core_rate;     // of one; 0 if it is not known
  };

  Lending(int chunk_size, SolveClock& clock) : chunk_size_(chunk_size), clock_(clock) {}

  bool is_empty() const { return devices_.empty(); }
  Device& join(std::span<Load> loads) { return devices_.emplace_back(loads); }
  // Gives it no more work. Returns whether no thread is at work on its memory.
  bool release(Device& device);
  // After that, returns the chunks that it still had.
  std::vector<Chunk*> remove(Device& device);
  // The chunks that the window needs for all the devices, given the memory that each may take.
  std::size_t window_chunks(std::size_t chunk_bytes) const;

  // The one with room for the next chunk, if any device should have more.
  Berth* berth_to_pack(const Pace& pace);
  // Notes the part that has just been appended to its load.
  void lend(Berth& berth, Chunk& chunk);
  // A packed load or, with `even_short`, one that has room for more.
  Load* send(Device& device, bool even_short);
  void receive(Device& device, Load& load, const Pace& pace);
  static bool is_given_up(const Device& device, const Load& load);

  struct Unpacking {
    Berth* berth = nullptr;
    int part = 0;
    Chunk* chunk = nullptr;
  };
  // The oldest chunk that has come back, if any.
  Unpacking take_to_unpack();
  // Counts a thread as at work on the berth's memory (+1), or as done (-1).
  static void count_copying(Berth& berth, int change);

  // Takes back the oldest or the newest chunk that its device is not expected to return within
  // `seconds`. The device's results for it are then dropped.
  Chunk* recall(bool newest, double seconds);

 private:
  double quota(const Device& device, const Pace& pace) const;

  int chunk_size_;
  SolveClock& clock_;
  std::list<Device> devices_;
  Berth* packing_ = nullptr;
};

}  // namespace gradproj::backends

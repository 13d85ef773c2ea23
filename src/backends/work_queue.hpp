#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <exception>
#include <memory>
#include <mutex>

#include "backends/chunk.hpp"

namespace gradproj::backends {

// The one queue from which all threads and devices draw. It reads a bounded window of chunks ahead
// and delivers them in input order, so memory does not grow with the number of instances.
class WorkQueue final : public ChunkQueue {
 public:
  struct Shape {
    int input_count;
    int result_count;
    int chunk_size;
    std::size_t window;  // chunks between reading and delivery
  };

  WorkQueue(Batch& batch, Shape shape) : batch_(batch), shape_(shape) {}

  Chunk* take(bool wait) override;
  void complete(Chunk* chunk) override;
  void hand_back(Chunk* chunk) override;
  bool aborted() const override { return aborted_; }

  // Reads ahead and digests results, for solvers that have better things to do, until dismissed.
  void serve_as_io_worker();
  void dismiss_io_workers();

  // Ends the run. The first error is kept for rethrow_if_aborted().
  void abort(std::exception_ptr error);
  void rethrow_if_aborted() const;
  bool is_finished() const;

 private:
  struct Entry : Chunk {
    bool digested = false;
  };
  using Lock = std::unique_lock<std::mutex>;

  bool can_read() const;
  bool is_over() const { return aborted_ || (exhausted_ && window_.empty()); }
  Entry* read_next(Lock& lock);
  void digest_and_deliver(Lock& lock, Entry* entry);
  // Runs a call to the batch without the lock, and aborts the run if it throws.
  template <class Call>
  bool unlocked(Lock& lock, Call call);

  Batch& batch_;
  const Shape shape_;
  mutable std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<std::unique_ptr<Entry>> window_;  // in input order
  std::vector<std::unique_ptr<Entry>> spare_;
  std::deque<Entry*> ready_;
  std::deque<Entry*> solved_;
  int io_workers_ = 0;
  bool io_workers_dismissed_ = false;
  bool reading_ = false;
  bool delivering_ = false;
  bool exhausted_ = false;
  std::atomic<bool> aborted_ = false;
  std::exception_ptr error_;
};

}  // namespace gradproj::backends

#include "backends/work_queue.hpp"

namespace gradproj::backends {

template <class Call>
bool WorkQueue::unlocked(Lock& lock, Call call) {
  lock.unlock();
  try {
    call();
  } catch (...) {
    abort(std::current_exception());
  }
  lock.lock();
  return !aborted_;
}

bool WorkQueue::can_read() const {
  return !aborted_ && !exhausted_ && !reading_ && window_.size() < shape_.window;
}

WorkQueue::Entry* WorkQueue::read_next(Lock& lock) {
  std::unique_ptr<Entry> owned;
  if (spare_.empty()) {
    owned = std::make_unique<Entry>();
  } else {
    owned = std::move(spare_.back());
    spare_.pop_back();
  }
  Entry* entry = owned.get();
  entry->digested = false;

  reading_ = true;
  const bool read = unlocked(lock, [&] { batch_.read(*entry, shape_.chunk_size); });
  reading_ = false;
  exhausted_ = !read || entry->size == 0;
  changed_.notify_all();
  if (exhausted_) return nullptr;

  window_.push_back(std::move(owned));
  const bool prepared = unlocked(lock, [&] {
    const auto size = static_cast<std::size_t>(entry->size);
    entry->inputs.resize(size * shape_.input_count);
    entry->results.resize(size * shape_.result_count);
    batch_.prepare(*entry);
  });
  return prepared ? entry : nullptr;
}

Chunk* WorkQueue::take(bool wait) {
  Lock lock(mutex_);
  while (!is_over()) {
    if (!ready_.empty()) {
      Entry* entry = ready_.front();
      ready_.pop_front();
      changed_.notify_all();
      return entry;
    }
    if (can_read()) {
      if (Entry* entry = read_next(lock)) return entry;
    } else if (wait) {
      changed_.wait(lock);
    } else {
      break;
    }
  }
  return nullptr;
}

void WorkQueue::complete(Chunk* chunk) {
  Lock lock(mutex_);
  auto* entry = static_cast<Entry*>(chunk);
  if (io_workers_ == 0) return digest_and_deliver(lock, entry);
  solved_.push_back(entry);
  changed_.notify_all();
}

void WorkQueue::digest_and_deliver(Lock& lock, Entry* entry) {
  if (aborted_ || !unlocked(lock, [&] { batch_.digest(*entry); })) return;
  entry->digested = true;
  if (delivering_) return;
  delivering_ = true;
  while (!window_.empty() && window_.front()->digested) {
    Entry* next = window_.front().get();
    if (!unlocked(lock, [&] { batch_.deliver(*next); })) break;
    spare_.push_back(std::move(window_.front()));
    window_.pop_front();
    changed_.notify_all();
  }
  delivering_ = false;
}

void WorkQueue::hand_back(Chunk* chunk) {
  const Lock lock(mutex_);
  ready_.push_front(static_cast<Entry*>(chunk));
  changed_.notify_all();
}

void WorkQueue::serve_as_io_worker() {
  Lock lock(mutex_);
  ++io_workers_;
  while (!is_over() && !(io_workers_dismissed_ && solved_.empty())) {
    if (!solved_.empty()) {
      Entry* entry = solved_.front();
      solved_.pop_front();
      digest_and_deliver(lock, entry);
    } else if (can_read()) {
      if (Entry* entry = read_next(lock)) ready_.push_back(entry);
      changed_.notify_all();
    } else {
      changed_.wait(lock);
    }
  }
  --io_workers_;
}

void WorkQueue::dismiss_io_workers() {
  const Lock lock(mutex_);
  io_workers_dismissed_ = true;
  changed_.notify_all();
}

void WorkQueue::abort(std::exception_ptr error) {
  const Lock lock(mutex_);
  if (!aborted_) error_ = std::move(error);
  aborted_ = true;
  changed_.notify_all();
}

void WorkQueue::rethrow_if_aborted() const {
  const Lock lock(mutex_);
  if (aborted_) std::rethrow_exception(error_);
}

bool WorkQueue::is_finished() const {
  const Lock lock(mutex_);
  return is_over();
}

}  // namespace gradproj::backends

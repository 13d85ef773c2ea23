// The threads that set up the devices of one run and keep them at work.
#pragma once

#include <future>
#include <map>
#include <set>

#include "backends/devices/gpus.hpp"
#include "backends/queue/work_queue.hpp"

namespace gradproj::backends {

// Its threads share it and the queue, and touch nothing else of the run. So the run can end while
// one is still inside a compiler or waiting for a kernel.
class Crew : public std::enable_shared_from_this<Crew> {
 public:
  using Notify = std::function<void(const std::string&)>;

  struct Report {
    std::string devices;  // the names of those that were set up
    double compile_seconds = 0;
    DeviceTimes times;  // the mean of those that have ended
  };

  // The seconds that a set-up is expected to take from one core.
  static double expected_setup_seconds();

  Crew(std::function<Gpus()> find, DeviceTask task, std::shared_ptr<WorkQueue> queue, Notify notify)
      : find_(std::move(find)),
        task_(std::move(task)),
        queue_(std::move(queue)),
        notify_(std::move(notify)) {}

  // Returns at once. Unless the cores solve too, the failure of the last device aborts the queue.
  void start();
  // Whether each device has joined the queue, or failed, within that time.
  bool is_set_up_within(Seconds time);
  // Once the queue is over. No notice is given afterwards.
  Report dismiss();

 private:
  // Thrown to call off a set-up.
  struct RunIsOver {};

  bool cores_solve() const { return queue_->plan().cores_solve; }
  void lead();
  void serve(const CudaLibrary& library, const DeviceInfo& device, const DeviceTask& task);
  std::unique_ptr<DeviceSolver> set_up(const CudaLibrary& library, int device,
                                       const DeviceTask& task);
  void note_set_up(const DeviceInfo* joined);
  void note_failure(int device, const std::exception& error);
  void give_up(const std::string& reason);
  void tell(const std::string& text);
  // For a caller that holds the lock.
  void tell_once(const std::string& text);

  std::function<Gpus()> find_;
  const DeviceTask task_;
  std::shared_ptr<WorkQueue> queue_;
  std::shared_future<void> end_;

  std::mutex mutex_;
  std::condition_variable changed_;
  Notify notify_;
  std::set<std::string> told_;
  bool has_looked_ = false;  // for devices
  int setting_up_ = 0;
  int working_ = 0;  // or setting up
  bool has_had_fault_ = false;
  bool has_announced_a_wait_ = false;
  std::map<int, std::string> names_;
  double compile_seconds_ = 0;
  std::vector<DeviceTimes> times_;
};

}  // namespace gradproj::backends

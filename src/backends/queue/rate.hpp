#pragma once

namespace gradproj::backends {

// Instances a second over the last few measurements, since the instances of a batch may get harder
// or easier as it goes.
class Rate {
 public:
  // Each measurement counts for about `memory` later ones.
  explicit Rate(int memory) : kept_share_(1 - 1.0 / memory) {}

  void add(double instances, double seconds) {
    instances_ = kept_share_ * instances_ + instances;
    seconds_ = kept_share_ * seconds_ + seconds;
  }
  // 0 until it has been measured.
  double per_second() const { return seconds_ > 0 ? instances_ / seconds_ : 0; }

 private:
  double kept_share_;
  double instances_ = 0;
  double seconds_ = 0;
};

}  // namespace gradproj::backends

#pragma once

#include <vector>

namespace gradproj::studies {

// Writes a vector as a combination of others, as nearly as it can, by modified Gram-Schmidt.
class IncrementalQr {
 public:
  explicit IncrementalQr(std::size_t length) : length_(length) {}

  void clear();
  // Returns false, and leaves the vector out, if it depends on those before it.
  bool add(std::vector<double>& vector);
  // For each vector that was taken, its coefficient when it and `target` are scaled to length 1.
  std::vector<double> shares(std::vector<double>& target) const;

 private:
  // Subtracts the vector's parts along the basis, and appends their sizes to `parts`.
  void reduce(std::vector<double>& vector, std::vector<double>& parts) const;

  std::size_t length_;
  std::size_t count_ = 0;
  std::vector<double> basis_;
  std::vector<double> triangle_;  // R of the QR factors, column by column
};

}  // namespace gradproj::studies

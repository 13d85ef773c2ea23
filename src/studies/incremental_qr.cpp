#include "studies/incremental_qr.hpp"

#include <cmath>
#include <numeric>

namespace gradproj::studies {
namespace {

// A unit vector that lies this close to the span of the others depends on them. It is about the
// root of the rounding error, below which the remainder has lost half of its digits.
constexpr double kDependent = 1e-8;

// Returns the length that it had. A vector shorter than `least` becomes zero.
double normalize(std::vector<double>& vector, double least) {
  const double length =
      std::sqrt(std::inner_product(vector.begin(), vector.end(), vector.begin(), 0.0));
  for (double& entry : vector) entry = length > least ? entry / length : 0;
  return length;
}

}  // namespace

void IncrementalQr::clear() {
  count_ = 0;
  basis_.clear();
  triangle_.clear();
}

void IncrementalQr::reduce(std::vector<double>& vector, std::vector<double>& parts) const {
  normalize(vector, 0);
  for (std::size_t k = 0; k < count_; ++k) {
    const double* q = &basis_[k * length_];
    parts.push_back(std::inner_product(vector.begin(), vector.end(), q, 0.0));
    for (std::size_t j = 0; j < length_; ++j) vector[j] -= parts.back() * q[j];
  }
}

bool IncrementalQr::add(std::vector<double>& vector) {
  reduce(vector, triangle_);
  const double rest = normalize(vector, kDependent);
  if (!(rest > kDependent)) {
    triangle_.resize(triangle_.size() - count_);
    return false;
  }
  triangle_.push_back(rest);
  basis_.insert(basis_.end(), vector.begin(), vector.end());
  ++count_;
  return true;
}

std::vector<double> IncrementalQr::shares(std::vector<double>& target) const {
  std::vector<double> shares;
  shares.reserve(count_);
  reduce(target, shares);
  for (std::size_t k = count_; k-- > 0;) {
    const double* column = &triangle_[k * (k + 1) / 2];
    shares[k] /= column[k];
    for (std::size_t i = 0; i < k; ++i) shares[i] -= column[i] * shares[k];
  }
  return shares;
}

}  // namespace gradproj::studies

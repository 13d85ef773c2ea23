/// The parts of a gradient projection method, for batches of small matrices. Of the Options, they
/// use the back end, the threads and the pool; project() also uses the tolerance.
#pragma once

#include <cstdint>
#include <vector>

#include "gradproj/options.hpp"
#include "gradproj/status.hpp"

namespace gradproj {

/// `count` matrices of one shape, one after another, each row by row.
struct Matrices {
  std::int64_t count = 0;
  int rows = 0;
  int columns = 0;
  std::vector<double> values;

  double operator()(std::int64_t matrix, int row, int column) const {
    return values[static_cast<std::size_t>((matrix * rows + row) * columns + column)];
  }
};

struct OrthonormalBases {
  /// Each Q is n by min(m, n). Its first `rank` columns are orthonormal, and the rest are zero.
  Matrices q;
  /// -1 for a matrix with an entry that is not finite, whose Q is then NaN.
  std::vector<int> ranks;
};

/// For each m by n matrix A, an orthonormal basis of the span of its rows.
OrthonormalBases orthonormalize(const Matrices& normals, const Options& options = {});

/// For each A, the n by n matrix P = I - Q Q', which projects on the null space of A.
Matrices projection_matrices(const Matrices& normals, const Options& options = {});

/// The sets lower <= A x <= upper. A is m by n, and the sides are m by 1 and may be infinite. Each
/// part has one matrix for each point, or one for all.
struct Polyhedra {
  Matrices normals;
  Matrices lower;
  Matrices upper;
};

struct NearestPoints {
  Matrices points;
  /// `infeasible` for an empty polyhedron.
  std::vector<Status> status;
};

/// The nearest point of each polyhedron to each n by 1 point.
NearestPoints project(const Matrices& points, const Polyhedra& polyhedra,
                      const Options& options = {});

}  // namespace gradproj

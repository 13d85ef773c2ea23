#include "plan/crash.hpp"

#include <algorithm>
#include <utility>

namespace gradproj::plan {
namespace {

using kernels::Crash;
using kernels::MatrixEntry;
using model::Graph;
using model::SparseStorage;
using model::Structure;
using Square = std::vector<std::vector<double>>;

// What a bound or a row is in every instance.
enum class Relation { equality, inequality, absent };

std::vector<Relation> relations_of(const Graph& graph, const Structure& structure) {
  std::vector<Relation> relations;
  const auto add = [&](model::NodeId lower, model::NodeId upper) {
    const bool absent =
        graph.number(lower) == -kernels::kInfinity && graph.number(upper) == kernels::kInfinity;
    const Relation present = lower == upper ? Relation::equality : Relation::inequality;
    relations.push_back(absent ? Relation::absent : present);
  };
  for (std::size_t j = 0; j < structure.lower.size(); ++j)
    add(structure.lower[j], structure.upper[j]);
  for (const model::Row& row : structure.rows) add(row.lower, row.upper);
  return relations;
}

// Gauss-Jordan elimination in place. Returns whether the matrix was safely positive definite.
bool invert(Square& matrix) {
  constexpr double kLostPivot = 1e-10;  // of its diagonal entry
  const Square original = matrix;
  for (std::size_t k = 0; k < matrix.size(); ++k) {
    std::vector<double>& own = matrix[k];
    if (!(own[k] > kLostPivot * original[k][k] && own[k] > kernels::kTiny)) return false;
    const double inverse = 1 / std::exchange(own[k], 1);
    for (double& entry : own) entry *= inverse;
    for (std::vector<double>& row : matrix) {
      if (&row == &own) continue;
      const double multiple = std::exchange(row[k], 0);
      for (std::size_t j = 0; j < row.size(); ++j) row[j] -= multiple * own[j];
    }
  }
  return true;
}

double product_with(std::span<const MatrixEntry> normal, const std::vector<double>& vector) {
  double sum = 0;
  for (const MatrixEntry& entry : normal) sum += entry.constant * vector[entry.column];
  return sum;
}

// With rho a'H^-1 a = 1, a constraint's penalty has the objective's curvature along it, in any
// units (Giselsson and Boyd 2017). The more likely it is to be held, the more it gets.
double rho_of(std::span<const MatrixEntry> normal, Relation relation, bool is_bound,
              const Square& inverse_hessian) {
  constexpr double kEquality = 200;
  constexpr double kBound = 2.5;
  constexpr double kRow = 0.7;
  double inverse_curvature = 0;
  for (const MatrixEntry& entry : normal)
    inverse_curvature += entry.constant * product_with(normal, inverse_hessian[entry.column]);
  if (relation == Relation::absent || !(inverse_curvature > kernels::kTiny)) return 0;
  if (relation == Relation::equality) return kEquality / inverse_curvature;
  return (is_bound ? kBound : kRow) / inverse_curvature;
}

// Empty if the Hessian is not positive definite, or the matrix too large to repay its making.
std::vector<double> splitting_matrix(const model::Program& program,
                                     const std::vector<Relation>& relations) {
  constexpr int kMostEntries = 32768;
  const int n = program.shape.n;
  const int count = n + program.shape.m;
  if (count > kMostEntries / n) return {};

  Square metric(n, std::vector<double>(n));
  for (int i = 0; i < n; ++i) {
    for (const MatrixEntry& entry : program.hessian.row(i))
      metric[i][entry.column] = entry.constant;
  }
  Square inverse_hessian = metric;
  if (!invert(inverse_hessian)) return {};

  SparseStorage normals;
  std::vector<double> result;
  for (int k = 0; k < count; ++k) {
    const MatrixEntry unit{k, 0, 1};
    normals.append(k < n ? std::span(&unit, 1) : program.jacobian.row(k - n));
    const double rho = rho_of(normals.row(k), relations[k], k < n, inverse_hessian);
    for (const MatrixEntry& a : normals.row(k)) {
      for (const MatrixEntry& b : normals.row(k))
        metric[a.column][b.column] += rho * a.constant * b.constant;
    }
    result.push_back(rho);
  }
  if (!invert(metric)) return {};
  for (const std::vector<double>& row : metric) {
    for (int k = 0; k < count; ++k) result.push_back(product_with(normals.row(k), row));
  }
  return result;
}

SparseStorage columns_of_jacobian(const model::Program& program) {
  std::vector<std::vector<MatrixEntry>> columns(program.shape.n);
  for (int i = 0; i < program.shape.m; ++i) {
    for (const MatrixEntry& entry : program.jacobian.row(i))
      columns[entry.column].push_back({i, entry.position, entry.constant});
  }
  SparseStorage storage;
  for (const auto& column : columns) storage.append(column);
  return storage;
}

}  // namespace

void prepare_crash(Program& program, const model::Program& matrices, const Graph& graph,
                   const Structure& structure) {
  kernels::Problem& shape = program.shape;
  if (shape.n < kernels::kFewestCrashVariables || !shape.has_hessian || shape.constant_objective)
    return;
  const std::vector<Relation> relations = relations_of(graph, structure);
  const auto inequalities_from = [&](int first) {
    return std::count(relations.begin() + first, relations.end(), Relation::inequality);
  };

  if (!shape.quadratic) {
    if (inequalities_from(shape.n) >= shape.n) shape.crash = Crash::barrier;
    return;
  }
  if (shape.hessian_size < shape.n || inequalities_from(0) == 0) return;
  if (has_constant_hessian(shape) && shape.jacobian.first_constant_row == 0)
    program.splitting = splitting_matrix(matrices, relations);
  shape.crash = program.splitting.empty() ? Crash::gauss_seidel : Crash::douglas_rachford;
  if (shape.crash == Crash::gauss_seidel) program.jacobian_columns = columns_of_jacobian(matrices);
}

}  // namespace gradproj::plan

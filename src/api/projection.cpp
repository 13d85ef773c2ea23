#include "gradproj/projection.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "api/access.hpp"
#include "backends/devices/gpus.hpp"
#include "batch/sinks/collectors.hpp"
#include "batch/sinks/result_columns.hpp"
#include "batch/sources/stored_instances.hpp"
#include "kernels/methods/list.hpp"
#include "studies/sweep.hpp"

namespace gradproj {
namespace {

using kernels::RowSpace;

void check_shape(const Matrices& matrices, const char* name, int most_rows) {
  const bool sized =
      matrices.count >= 0 && matrices.rows >= 0 && matrices.columns >= 1 &&
      std::ssize(matrices.values) == matrices.count * matrices.rows * matrices.columns;
  if (!sized || matrices.rows > most_rows || matrices.columns > model::kMaxVariables) {
    throw InputError(
        fmt::format("{} has {} values for {} matrices of {} by {}\n  help: give count * rows * "
                    "columns values, with "
                    "at most {} rows and 1 to {} columns",
                    name, matrices.values.size(), matrices.count, matrices.rows, matrices.columns,
                    most_rows, model::kMaxVariables));
  }
}

// Builds a model from matrices. One that all instances share becomes constants, and the entries of
// the others become its inputs.
class MatrixModel {
 public:
  explicit MatrixModel(std::int64_t count) : count_(count) {}

  std::vector<Expression> entries(const Matrices& matrices, bool may_share = true) {
    const int size = matrices.rows * matrices.columns;
    if (may_share && matrices.count == 1 && count_ != 1)
      return {matrices.values.begin(), matrices.values.end()};
    parts_.push_back(&matrices);
    std::vector<Expression> result;
    for (int k = 0; k < size; ++k) {
      inputs_.push_back({fmt::format("p{}", inputs_.size())});
      result.push_back(model.parameter(inputs_.back().name));
    }
    return result;
  }

  void add_rows(const std::vector<Expression>& normals, const std::vector<Expression>& x,
                const std::vector<Expression>& lower, const std::vector<Expression>& upper) {
    for (std::size_t i = 0; i < lower.size(); ++i) {
      const auto row = normals.begin() + static_cast<std::ptrdiff_t>(i * x.size());
      model.subject_to(
          between(lower[i], std::inner_product(x.begin(), x.end(), row, Expression()), upper[i]));
    }
  }

  plan::Job job(const Options& options) const {
    return plan::make_job(detail::Access::source(model), inputs_, options);
  }

  // The results, [instance][field].
  std::vector<double> run(const plan::Job& job, const Options& options) const {
    std::vector<double> values;
    for (std::int64_t instance = 0; instance < count_; ++instance) {
      for (const Matrices* part : parts_) {
        const std::int64_t size = std::int64_t{part->rows} * part->columns;
        values.insert(values.end(), part->values.begin() + instance * size,
                      part->values.begin() + (instance + 1) * size);
      }
    }
    std::vector<std::int64_t> rows(count_);
    std::iota(rows.begin(), rows.end(), 0);
    batch::StoredInstances instances(inputs_, values, rows);
    batch::RawResults raw;
    studies::sweep(job, instances, raw, options);
    return std::move(raw.fields);
  }

  Model model;

 private:
  std::int64_t count_;
  std::vector<const Matrices*> parts_;
  std::vector<plan::Input> inputs_;
};

Options of_the_machine(const Options& options) {
  return {.backend = options.backend,
          .threads = options.threads,
          .tolerance = options.tolerance,
          .pool = options.pool,
          .on_notice = options.on_notice,
          .on_progress = options.on_progress};
}

// Q, or P if that is wanted, with the ranks.
OrthonormalBases row_spaces(const Matrices& normals, const Options& options, bool projection) {
  check_shape(normals, "the batch of normals", model::kMaxConstraints);
  const int n = normals.columns;
  const int m = normals.rows;
  MatrixModel builder(normals.count);
  builder.add_rows(builder.entries(normals, false), builder.model.variables("x", n),
                   std::vector<Expression>(m, -kernels::kInfinity),
                   std::vector<Expression>(m, kernels::kInfinity));

  OrthonormalBases result{{normals.count, n, projection ? n : std::min(m, n), {}}, {}};
  const int size = n * result.q.columns;
  plan::Job job = builder.job(of_the_machine(options));
  std::vector<int> in_order(job.formulation.parameters.size());
  std::iota(in_order.begin(), in_order.end(), 0);
  job.method = kernels::Methods::kSize;
  job.program = plan::compile(
      job.formulation, job.structure,
      {.input_of_parameter = in_order, .hessian = false, .hessian_at_every_point = false},
      {.routine = job.method, .extra_results = 1 + size});
  job.program.shape.option[RowSpace::kWantsProjection] = projection ? 1 : 0;

  const std::vector<double> fields = builder.run(job, options);
  for (std::size_t at = 0; at < fields.size(); at += job.program.shape.result.size) {
    const batch::ResultRow row(&fields[at]);
    const double* own = &fields[at + job.program.shape.result.extra];
    result.ranks.push_back(row.status() == Status::optimal ? static_cast<int>(own[0]) : -1);
    result.q.values.insert(result.q.values.end(), own + 1, own + 1 + size);
  }
  return result;
}

}  // namespace

OrthonormalBases orthonormalize(const Matrices& normals, const Options& options) {
  return row_spaces(normals, options, false);
}

Matrices projection_matrices(const Matrices& normals, const Options& options) {
  if (options.backend != Backend::cuda || normals.rows == 0)
    return row_spaces(normals, options, true).q;
  const Matrices q = row_spaces(normals, options, false).q;
  const backends::Gpus gpus = backends::find_gpus();
  return {
      q.count, q.rows, q.rows,
      gpus.library->complement_projectors(gpus.devices.front().index, q.values, q.rows, q.columns)};
}

NearestPoints project(const Matrices& points, const Polyhedra& polyhedra, const Options& options) {
  const auto& [normals, lower, upper] = polyhedra;
  check_shape(points, "the batch of points", model::kMaxVariables);
  const int n = points.rows;
  const int m = normals.rows;
  for (const Matrices* part : {&normals, &lower, &upper}) {
    check_shape(*part, "a part of the polyhedra", model::kMaxConstraints);
    if (points.columns != 1 || part->rows != m || part->columns != (part == &normals ? n : 1) ||
        (part->count != 1 && part->count != points.count)) {
      throw InputError(
          "the points and the polyhedra do not fit each other\n  help: points are n by 1, normals "
          "m by n "
          "and sides m by 1, and each part has one matrix or one for each point");
    }
  }

  MatrixModel builder(points.count);
  const std::vector<Expression> target = builder.entries(points, false);
  std::vector<Expression> x;
  Expression distance;
  for (int j = 0; j < n; ++j) {
    x.push_back(builder.model.variable(fmt::format("x{}", j), {.start = target[j]}));
    distance += 0.5 * pow(x[j] - target[j], 2);
  }
  builder.model.minimize(distance);
  const std::vector<Expression> coefficients = builder.entries(normals);
  const std::vector<Expression> least = builder.entries(lower);
  builder.add_rows(coefficients, x, least, builder.entries(upper));

  const plan::Job job = builder.job(of_the_machine(options));
  const std::vector<double> fields = builder.run(job, options);
  NearestPoints result{{points.count, n, 1, {}}, {}};
  for (std::size_t at = 0; at < fields.size(); at += job.program.shape.result.size) {
    const batch::ResultRow row(&fields[at]);
    result.status.push_back(row.status());
    result.points.values.insert(result.points.values.end(), row.point(), row.point() + n);
  }
  return result;
}

}  // namespace gradproj

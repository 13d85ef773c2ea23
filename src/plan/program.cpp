#include "plan/program.hpp"

#include "plan/crash.hpp"
#include "plan/layout.hpp"

namespace gradproj::plan {

kernels::Problem Program::problem() const {
  kernels::Problem result = shape;
  result.tape = model.tape.data();
  model.jacobian.point_from(result.jacobian);
  model.hessian.point_from(result.hessian);
  jacobian_columns.point_from(result.jacobian_columns);
  result.splitting = splitting.data();
  return result;
}

Program compile(model::Formulation& formulation, const model::Structure& structure,
                const model::CompileOptions& options, const RoutineOptions& routine) {
  Program program;
  kernels::CompiledModel& model_part = program.shape;
  program.shape.scaled = routine.scaled;
  program.shape.classify = routine.classify;
  program.model =
      model::compile(formulation, structure, options, [&](const model::Program& without_tape) {
        model_part = without_tape.shape;
        program.shape.result =
            kernels::lay_out_result(model_part, routine.classify, routine.extra_results);
        // The classical methods, which are not scaled, have no crash.
        if (routine.scaled) prepare_crash(program, without_tape, formulation.graph, structure);
        if (routine.compiling.path) plan_compiled_path(program.shape, formulation, structure);
        return lay_out_slot(program.shape, routine.routine);
      });
  model_part = program.model.shape;
  program.shape.may_emit_tape = routine.compiling.tape;
  drop_long_path(program.shape);
  return program;
}

}  // namespace gradproj::plan

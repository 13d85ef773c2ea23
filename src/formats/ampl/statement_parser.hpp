#pragma once

#include "formats/ampl/program_builder.hpp"

namespace gradproj::ampl {

// Reads `file` up to its end or the first `solve`. Declarations go into the builder's program, and
// data and commands into `statements`.
void parse_statements(ProgramBuilder& builder, const SourceFile& file, bool is_data,
                      StatementList& statements);

}  // namespace gradproj::ampl

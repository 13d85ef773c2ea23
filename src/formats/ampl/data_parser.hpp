#pragma once

#include <vector>

#include "formats/ampl/expression_parser.hpp"

namespace gradproj::ampl {

// Reads one `set`, `param` or `var` statement of a data section, from its keyword through its ';'.
// Returns a block for each entity that it names.
std::vector<DataBlock> parse_data_statement(Program& program, Lexer& lexer,
                                            const ExpressionParser& expressions,
                                            WorkBudget& budget);

}  // namespace gradproj::ampl

// Names such as x[1] and cost[2,'a'], as they come from a command line or a table.
#pragma once

#include <string>
#include <string_view>

#include "formats/ampl/evaluator.hpp"

namespace gradproj::ampl {

// An error that has no place in a file.
[[noreturn]] void fail_request(std::string_view message, std::string_view help);

// The parameter or variable element that `name` spells. Blanks are ignored, and strings may go
// without quotes. Whether the subscripts exist is known only after the commands have run.
Element parse_element_name(const Program& program, const std::string& name, StringTable& strings,
                           WorkBudget& budget);

// The value that `setting` gives to `entity`.
Atom parse_setting_value(const Entity& entity, const model::Setting& setting, StringTable& strings,
                         WorkBudget& budget);

// Throws unless the element is in its entity's domain.
void require_element(Evaluator& evaluator, const Element& element);

}  // namespace gradproj::ampl

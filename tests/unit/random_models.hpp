#pragma once

#include "support.hpp"

namespace gradproj::testing {

// Combines earlier expressions, so that subexpressions are shared, and keeps every function inside
// its domain and every value moderate.
inline Expression random_operation(Random& random, const std::vector<Expression>& pool) {
  const auto pick = [&] { return pool[random.integer(0, static_cast<int>(pool.size()) - 1)]; };
  const Expression a = pick();
  const Expression b = pick();
  const Expression small = 0.9 * sin(a);
  const Expression positive = 1.5 + cos(b);
  const std::vector<Expression> choices{a + b,
                                        a - 2 * b,
                                        small * b,
                                        a / positive,
                                        3 / positive,
                                        -a,
                                        pow(small, 3),
                                        pow(positive, -2),
                                        pow(positive, 1.7),
                                        pow(positive, small),
                                        pow(2, small),
                                        sqrt(positive),
                                        exp(small),
                                        log(positive),
                                        log10(positive),
                                        tan(small),
                                        asin(small),
                                        acos(small),
                                        atan(a),
                                        atan2(a, positive),
                                        sinh(small),
                                        cosh(small),
                                        tanh(a),
                                        asinh(a),
                                        acosh(1 + positive),
                                        atanh(small),
                                        abs(small - 2) * b,
                                        a / 7,
                                        min(small, positive + 1) * b,
                                        max(small, positive + 1),
                                        if_else(positive >= 0, a, log(-positive))};
  return choices[random.integer(0, static_cast<int>(choices.size()) - 1)];
}

}  // namespace gradproj::testing

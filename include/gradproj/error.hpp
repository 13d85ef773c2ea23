#pragma once

#include <stdexcept>

namespace gradproj {

/// Base of everything that gradproj throws. An instance that fails to converge is a Status, never
/// an exception.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A model, table or option that cannot be used. The message says where, what, and what to do.
class InputError : public Error {
 public:
  using Error::Error;
};

/// A back end that is absent, or that failed with nowhere to hand its work.
class DeviceError : public Error {
 public:
  using Error::Error;
};

}  // namespace gradproj

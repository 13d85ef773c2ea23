#!/bin/sh
# An object compiled for wide vectors may define only functions that carry Highway's name for its
# instruction set. The linker could pick any other one for code that runs on every processor.
set -eu
functions=$(nm --demangle --defined-only "$1" | grep -E ' [TW] ')
if echo "$functions" | grep -v 'N_AVX[23]'; then
  echo "The functions above could leak into common code." >&2
  exit 1
fi

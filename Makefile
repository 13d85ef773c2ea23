# A thin layer over CMake. Each command first installs the system packages that it lacks.
BUILD ?= build
CMAKE_FLAGS ?=
VENV := $(BUILD)/venv

packages = @cmake/install_packages.sh $(1)
configure = cmake -S . -B $(1) -G Ninja -Wno-dev --log-level=WARNING $(CMAKE_FLAGS) $(2)
# Installs a requirements file into the virtual environment.
pip = @test -x $(VENV)/bin/pip || python3 -m venv $(VENV); \
  $(VENV)/bin/pip install --quiet --disable-pip-version-check -r $(1)
with_tests = -DGRADPROJ_TESTS=ON -DGRADPROJ_PYTHON=ON -DPython_EXECUTABLE=$(abspath $(VENV))/bin/python
comma := ,
sources = $$(find include kernels src python tests bench examples -regex '.*\.\(cpp\|hpp\|cu\|cuh\)')

.PHONY: all release run test peers lint format bench released same-bits instructions sanitize portability avx512 fuzz wheel-test clean

all:
	$(call packages,build)
	$(call configure,$(BUILD))
	cmake --build $(BUILD) --target gradproj_cli

# With machine code for current GPUs, so that no driver has to compile the kernels.
release:
	$(MAKE) BUILD=$(BUILD)/release CMAKE_FLAGS='-DGRADPROJ_RELEASE=ON $(CMAKE_FLAGS)'

run: all
	$(BUILD)/bin/gradproj sweep examples/pressure_vessel.mod \
	  --grid volume=1:50:1000 --grid pressure=0.5:5:1000 -o $(BUILD)/pressure_vessel.csv
	@head -n 4 $(BUILD)/pressure_vessel.csv

test:
	$(call packages,build test)
	$(call pip,tests/requirements.txt)
	$(call configure,$(BUILD),$(with_tests))
	cmake --build $(BUILD)
	ctest --test-dir $(BUILD) --output-on-failure --parallel $$(nproc)
	GRADPROJ_BUILD=$(BUILD) $(VENV)/bin/pytest -q -n $$(nproc)

# The benchmark's peers. DAQP is built from source, so that it can be called without Python.
peers:
	$(call packages,build bench)
	$(call pip,bench/requirements.txt)
	@test -d $(BUILD)/peers || { \
	  $(VENV)/bin/pip download -q --disable-pip-version-check --no-deps --no-binary daqp \
	    -d $(BUILD)/peers daqp==0.11.0 && tar xf $(BUILD)/peers/daqp-*.tar.gz -C $(BUILD)/peers; }

# The whole command is also timed against the last release, if the clone has it and the run is no
# quick check.
RELEASED := bd2ccec
released_folder = $(BUILD)/released/$(RELEASED)
with_release = $(if $(findstring --quick,$(BENCH_FLAGS)),,$(shell git rev-parse -q --verify '$(RELEASED)^{commit}' 2>/dev/null))

bench: peers
	$(call packages,count)
	$(call configure,$(BUILD),-DGRADPROJ_BENCH=ON)
	cmake --build $(BUILD) --target gradproj_cli peer_nlopt peer_daqp peer_highs serial_steps
	$(if $(with_release),$(MAKE) released)
	$(VENV)/bin/python bench/run.py $(BUILD) $(if $(with_release),--release $(released_folder)/build) $(BENCH_FLAGS)

released:
	@test -d $(released_folder) || { mkdir -p $(released_folder) && git archive $(RELEASED) | tar x -C $(released_folder); }
	cd $(released_folder) && $(call configure,build,-DGRADPROJ_CUDA=OFF)
	cmake --build $(released_folder)/build --target gradproj_cli

# Two commands to compare: that of the commit BASE, and that of the working tree. nvcc fuses
# multiply-adds by how the code happens to be inlined, so here it may not.
BASE ?= HEAD
COMPARED = $(BUILD)/compared
base_folder = $(COMPARED)/$(shell git rev-parse --short $(BASE))
define build_both
$(call packages,build $(1))
$(call pip,tests/requirements.txt)
@test -d $(base_folder) || { mkdir -p $(base_folder) && git archive $(BASE) | tar x -C $(base_folder); }
cd $(base_folder) && $(call configure,build,-DCMAKE_CUDA_FLAGS=-fmad=false)
cmake --build $(base_folder)/build --target gradproj_cli
$(call configure,$(COMPARED)/tree,-DCMAKE_CUDA_FLAGS=-fmad=false)
cmake --build $(COMPARED)/tree --target gradproj_cli
endef

same-bits:
	$(call build_both)
	PYTHONPATH=bench $(VENV)/bin/python tools/same_bits.py $(base_folder)/build $(COMPARED)/tree $(COMPARE_FLAGS)

instructions:
	$(call build_both,count)
	$(VENV)/bin/python bench/instructions.py $(base_folder)/build $(COMPARED)/tree $(COMPARE_FLAGS)

format:
	$(call packages,lint)
	$(call pip,tests/lint-requirements.txt)
	clang-format -i $(sources)
	$(VENV)/bin/ruff format .

# clang-tidy cannot read CUDA's own headers, so it sees the stages through their CPU builds.
lint: peers
	$(call packages,test lint)
	$(call pip,tests/lint-requirements.txt)
	$(call configure,$(BUILD),$(with_tests) -DGRADPROJ_BENCH=ON)
	clang-format --dry-run --Werror $(sources)
	$(VENV)/bin/python tools/check_structure.py
	$(VENV)/bin/python tools/python_imports.py
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/ruff check .
	$(VENV)/bin/mypy python/gradproj bench cmake tools
	run-clang-tidy -quiet -p $(BUILD) -j $$(nproc) -extra-arg=-Wno-unknown-warning-option \
	  '^(?!.*/venv/).*\.(cpp|cxx)$$' > $(BUILD)/clang-tidy.log 2>&1 || { cat $(BUILD)/clang-tidy.log; exit 1; }

# The tests of the library and the command under each of SANITIZERS. Clang builds them, because GCC
# takes many minutes to instrument the SIMD kernels.
SANITIZERS ?= address,undefined thread
sanitize:
	$(call packages,build test fuzz)
	$(call pip,tests/requirements.txt)
	set -e; for kind in $(SANITIZERS); do folder=$(BUILD)/sanitize-$${kind%%,*}; \
	  $(call configure,$$folder,-DCMAKE_CXX_COMPILER=clang++ -DGRADPROJ_TESTS=ON \
	    -DGRADPROJ_CUDA=OFF -DGRADPROJ_SANITIZE=$$kind); \
	  cmake --build $$folder; \
	  ctest --test-dir $$folder --output-on-failure --parallel $$(nproc) -E is_not_shared; \
	  GRADPROJ_BUILD=$$folder $(VENV)/bin/pytest -q -n $$(nproc) tests/cli; \
	done

FUZZ_SECONDS ?= 600
fuzz:
	$(call packages,build test fuzz)
	$(call configure,$(BUILD)/fuzz,-DCMAKE_CXX_COMPILER=clang++ -DGRADPROJ_TESTS=ON \
	  -DGRADPROJ_CUDA=OFF -DGRADPROJ_SANITIZE=fuzzer-no-link$(comma)address$(comma)undefined)
	cmake --build $(BUILD)/fuzz --target model_fuzzer table_fuzzer nl_fuzzer
	set -e; for reader in model table nl; do mkdir -p $(BUILD)/fuzz/$$reader; \
	  $(BUILD)/fuzz/bin/$${reader}_fuzzer -max_total_time=$(FUZZ_SECONDS) \
	    -artifact_prefix=$(BUILD)/fuzz/ $(BUILD)/fuzz/$$reader examples tests/himmelblau; \
	done

# On Debian for x86-64: older processors and a cross build for aarch64, under qemu.
ARM := $(abspath $(BUILD))/aarch64
portability: all
	$(call packages,test emulation portability)
	$(call pip,tests/requirements.txt)
	cmake/fetch_aarch64_libraries.sh $(ARM)/root
	$(call configure,$(ARM),--toolchain cmake/aarch64.cmake -DGRADPROJ_CUDA=OFF -DCMAKE_PREFIX_PATH=$(ARM)/root/usr)
	cmake --build $(ARM) --target gradproj_cli
	QEMU_LD_PREFIX=/usr/aarch64-linux-gnu GRADPROJ_AARCH64=$(ARM)/bin/gradproj GRADPROJ_BUILD=$(BUILD) \
	  $(VENV)/bin/pytest -q tests/portability

# On Debian for x86-64: the tests of the AVX-512 code, on a processor that lacks it.
avx512:
	$(call packages,build test avx512)
	$(call configure,$(BUILD),-DGRADPROJ_TESTS=ON)
	cmake --build $(BUILD) --target gradproj_tests
	tests/portability/run_in_bochs.sh $(BUILD)/bochs $(BUILD)/bin/gradproj_tests '--gtest_filter=*avx512'

# Installs a wheel, and the git repository, in fresh environments outside the checkout.
wheel-test:
	$(call packages,build test)
	tests/check_wheel.sh

clean:
	rm -rf $(BUILD)

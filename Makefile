# A thin layer over CMake. Each command first installs the system packages that it lacks.
BUILD ?= build
CMAKE_FLAGS ?=
VENV := $(BUILD)/venv

packages = @cmake/install_packages.sh $(1)
configure = cmake -S . -B $(1) -G Ninja -Wno-dev --log-level=WARNING $(CMAKE_FLAGS) $(2)
# Installs a requirements file into the virtual environment.
pip = @test -x $(VENV)/bin/pip || python3 -m venv $(VENV); \
  $(VENV)/bin/pip install --quiet --disable-pip-version-check -r $(1)
sources = $$(find include kernels src python tests bench examples -regex '.*\.\(cpp\|hpp\|cu\|cuh\)')

.PHONY: all run test lint format bench sanitize portability fuzz clean

all:
	$(call packages,build)
	$(call configure,$(BUILD))
	cmake --build $(BUILD) --target gradproj_cli

run: all
	$(BUILD)/bin/gradproj sweep examples/pressure_vessel.mod \
	  --grid volume=1:50:1000 --grid pressure=0.5:5:1000 -o $(BUILD)/pressure_vessel.csv
	@head -n 4 $(BUILD)/pressure_vessel.csv

test:
	$(call packages,build test)
	$(call pip,tests/requirements.txt)
	$(call configure,$(BUILD),-DGRADPROJ_TESTS=ON)
	cmake --build $(BUILD)
	ctest --test-dir $(BUILD) --output-on-failure --parallel $$(nproc)
	GRADPROJ_BUILD=$(BUILD) $(VENV)/bin/pytest -q -n $$(nproc)

clean:
	rm -rf $(BUILD)

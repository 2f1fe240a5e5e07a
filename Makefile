# The common tasks. The README says what each is for.
PREFIX ?= /usr/local
LIBDIR ?= lib
TABLE ?= data/diabetes.txt
CARGO ?= cargo
CFLAGS ?= -O2
TARGET := $(or $(CARGO_TARGET_DIR),target)
EXAMPLES := $(addprefix build/,first ask_tell lad_fit held_karp set_cover ordering)
PYTHON := build/venv/bin/python
# Where the builds for other platforms are kept, and those that `make cross` has made there.
CROSS ?= $(TARGET)/cross
BUILT := $(if $(wildcard $(CROSS)/x86_64-pc-windows-gnu),windows-x86_64) $(if $(wildcard $(CROSS)/aarch64-unknown-linux-gnu),linux-aarch64)
export CARGO TARGET CROSS

.PHONY: all library examples demo test header install dist cross fuzz wheel octave bench experiments soak clean
all: library

library:
	$(CARGO) build --release --locked

examples: $(EXAMPLES)

$(TARGET)/release/libbgs.a: library
	@:

build/%: examples_c/%.c $(wildcard examples_c/*.h) include/bgs.h $(TARGET)/release/libbgs.a
	@mkdir -p build
	$(CC) $(CFLAGS) -std=c99 -Iinclude $< $(TARGET)/release/libbgs.a -lm -lpthread -ldl -o $@

demo: examples
	build/lad_fit "$(TABLE)"

test:
	scripts/test

# Rewrites the generated files: include/bgs.h and docs/options.md.
header:
	BGS_REGENERATE=1 $(CARGO) test --locked --test rust generated

# Under sudo there may be no cargo; a library that is already built will do.
install:
	@if command -v $(CARGO) >/dev/null || ! test -f $(TARGET)/release/libbgs.a; then $(MAKE) library; fi
	scripts/install "$(DESTDIR)" "$(PREFIX)" "$(LIBDIR)"

dist: PLATFORMS = $(BUILT)
dist: library
	for platform in $(PLATFORMS); do scripts/dist $$platform || exit; done
	scripts/dist

cross: PLATFORMS = windows-x86_64 linux-aarch64
cross: library
	scripts/cross $(PLATFORMS)

fuzz:
	scripts/fuzz $(or $(DURATION),600) $(or $(READERS),table tsplib cover checkpoint)

wheel:
	scripts/python-environment
	$(PYTHON) -m pip wheel --quiet --no-deps --wheel-dir dist .

octave: library
	@mkdir -p build/octave
	cp bindings/matlab/*.m build/octave
	octave-cli --norc --no-history --path bindings/matlab --eval "bgs_build('build/octave', '$(TARGET)/release')"

bench experiments: library
	scripts/python-environment
	$(CARGO) run --release --locked -p bgs-suite -- $@ --output build/$@ $(if $(DATA),--data "$(DATA)") $(if $(SLOW),--slow)
	$(PYTHON) benches/plot.py $@ build/$@
	$(if $(filter bench,$@),PYTHONPATH=bindings/python BGS_LIBRARY=$(firstword $(wildcard $(TARGET)/release/libbgs.so) $(TARGET)/release/libbgs.dylib) $(PYTHON) benches/from_python.py)

soak:
	$(CARGO) run --release --locked -p bgs-suite -- soak

clean:
	rm -rf build dist $(TARGET)

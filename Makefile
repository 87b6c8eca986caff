# Builds lockflow. `make help` lists the targets and variables.

comma := ,
VERSION := $(shell sed -n 's/^.define LF_VERSION "\(.*\)"/\1/p' include/lockflow.h)
SONAME = liblockflow.so.$(firstword $(subst ., ,$(VERSION)))

SANITIZE ?=
BUILD ?= build$(if $(SANITIZE),/$(subst $(comma),-,$(SANITIZE)))
CFLAGS ?= $(if $(SANITIZE),-O1,-O2) -g
OBJCOPY ?= objcopy
CLANG_FORMAT ?= clang-format-19
CLANG_TIDY ?= clang-tidy-19
LLVM_CONFIG ?= llvm-config-19
LLVM_INCLUDE := $(shell $(LLVM_CONFIG) --includedir 2>/dev/null)
LLVM_LIB := $(shell $(LLVM_CONFIG) --libdir 2>/dev/null)
export CC LLVM_CONFIG

WARNINGS = -Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes
LANGUAGE = -std=c11 -D_GNU_SOURCE -I. -Iinclude $(addprefix -isystem ,$(LLVM_INCLUDE)) $(CPPFLAGS)
SANITIZER = $(if $(SANITIZE),-fsanitize=$(SANITIZE) -fno-sanitize-recover=all \
	-fno-omit-frame-pointer)
COMPILE = $(CC) $(LANGUAGE) -fPIC -fno-semantic-interposition -ffunction-sections -pthread \
	$(WARNINGS) $(if $(WERROR),-Werror) $(SANITIZER) $(CFLAGS) -MMD -MP
LINK = $(CC) -pthread $(SANITIZER) $(CFLAGS) -Wl,--as-needed,--gc-sections $(LDFLAGS)
LIBRARIES = -L$(LLVM_LIB) -Wl,-rpath,$(LLVM_LIB) -lclang -ljansson -lm

$(BUILD)/frontend/clang/parse.o: LANGUAGE += -DCLANG_LIBRARY_FOLDER='"$(LLVM_LIB)"'

ROOMS = core core/ir $(wildcard frontend/*) acqhist $(wildcard analyses/*) api problems
objects_of = $(patsubst %.c,$(BUILD)/%.o,$(sort $(wildcard $1)))
LIBRARY_OBJECTS = $(call objects_of,$(ROOMS:=/*.c))
COMMAND_OBJECTS = $(call objects_of,cli/*.c)
SUPPORT_OBJECTS = $(filter-out %_test.o,$(call objects_of,tests/*.c))
TESTS ?= $(patsubst tests/%_test.c,%,$(sort $(wildcard tests/*_test.c)))
TEST_PROGRAMS = $(patsubst %,$(BUILD)/tests/%_test,$(filter-out $(SKIP),$(TESTS)))

all: $(BUILD)/lockflow $(BUILD)/liblockflow.a $(BUILD)/liblockflow.so

help:
	@echo 'make           the command and both libraries, in $(BUILD)/; installs nothing'
	@echo 'make demo      install missing packages, build, and analyse an example'
	@echo 'make test      install missing packages, build, and run the tests (TESTS="api cases", SKIP=deep)'
	@echo 'make csmith    run random programs through every command, sanitized (SEEDS="1 20")'
	@echo 'make bench     install missing packages, build, and measure (PROGRAMS=DIR, LIBRARY=DIR)'
	@echo 'make lint      clang-tidy, layout and includes (LINT="cli/main.c"); make format mends layout'
	@echo 'make install   under PREFIX (/usr/local) and DESTDIR; also uninstall, dist and deb'
	@echo 'Variables: BUILD=DIR, SANITIZE=address,undefined or thread, WERROR=1, LLVM_CONFIG=PATH,'
	@echo '           CC, CFLAGS, CPPFLAGS, LDFLAGS'

# ---- The library and the command -----------------------------------------------------------------

objects: $(LIBRARY_OBJECTS)

$(BUILD)/%.o: %.c | $(BUILD)/.ready
	@mkdir -p $(@D)
	@echo "  CC    $<"
	@$(COMPILE) -c $< -o $@

$(BUILD)/.ready:
	@scripts/packages check build
	@mkdir -p $(@D) && touch $@

# Data that the assembler embeds, which the compiler's dependency files do not list.
$(BUILD)/frontend/models/builtin.o: $(wildcard frontend/models/*.models)
$(BUILD)/cli/html.o: $(wildcard cli/page.*)

# The whole library as one object in which only the lf_ names are global.
$(BUILD)/liblockflow.o: $(LIBRARY_OBJECTS)
	@echo "  LD    $@"
	@$(LD) -r $^ -o $@
	@$(OBJCOPY) --wildcard --keep-global-symbol='lf_*' $@

$(BUILD)/liblockflow.a: $(BUILD)/liblockflow.o
	@echo "  AR    $@"
	@rm -f $@ && $(AR) rcs $@ $<

$(BUILD)/liblockflow.so: $(BUILD)/liblockflow.o
	@echo "  LINK  $@"
	@$(LINK) -shared -Wl,-soname,$(SONAME) $< $(LIBRARIES) -o $@
	@ln -sf liblockflow.so $(BUILD)/$(SONAME)

# Problem modules find the lf_ functions in the command itself.
$(BUILD)/lockflow: $(COMMAND_OBJECTS) $(BUILD)/liblockflow.o
	@echo "  LINK  $@"
	@$(LINK) -Wl,--export-dynamic-symbol='lf_*' $^ $(LIBRARIES) -ldl -o $@

# A second make reads the paths of what the first has just installed.
demo:
	@scripts/packages install build
	@$(MAKE) --no-print-directory all
	@scripts/demo $(BUILD)/lockflow

include packaging/packaging.mk

# ---- Tests ---------------------------------------------------------------------------------------

define LINK_TEST
@echo "  LINK  $@"
@$(LINK) $^ $(LIBRARIES) $$(pkg-config --libs check) -o $@
endef

$(BUILD)/tests/%_test: $(BUILD)/tests/%_test.o $(SUPPORT_OBJECTS) $(LIBRARY_OBJECTS)
	$(LINK_TEST)

# This one calls the command's parsers directly, so it sees the library as the command does.
$(BUILD)/tests/parsers_test: $(BUILD)/tests/parsers_test.o $(BUILD)/tests/support.o \
		$(filter-out %/main.o,$(COMMAND_OBJECTS)) $(BUILD)/liblockflow.o
	$(LINK_TEST)

test:
	@scripts/packages install build test
	@$(MAKE) --no-print-directory run-tests

SARIF_SCHEMA = build/sarif-schema.json

$(SARIF_SCHEMA):
	@scripts/sarif-schema $@

run-tests: all $(TEST_PROGRAMS) $(if $(filter reports,$(TESTS)),$(SARIF_SCHEMA))
	@BUILD='$(BUILD)' TEST_CFLAGS='$(SANITIZER)' scripts/run-tests $(TEST_PROGRAMS)

csmith:
	@$(MAKE) --no-print-directory SANITIZE=address,undefined build/address-undefined/lockflow
	@tests/csmith build/address-undefined/lockflow $(SEEDS)

# docs/performance.md explains the variables.
bench:
	@scripts/packages install build bench
	@$(MAKE) --no-print-directory $(BUILD)/lockflow
	@python3 -B bench --lockflow $(BUILD)/lockflow --output $(BUILD)/bench \
		$(if $(PROGRAMS),--programs '$(PROGRAMS)') $(if $(LIBRARY),--library '$(LIBRARY)') \
		--library-flags='$(LIBRARY_FLAGS)' $(BENCH_OPTIONS)

# ---- Lint ----------------------------------------------------------------------------------------

LINT = $(wildcard $(addsuffix /*.[ch],$(ROOMS) include cli tests examples bench scripts/observe))

lint: $(patsubst %.c,$(BUILD)/lint/%.ok,$(filter %.c,$(LINT)))
	@$(CLANG_FORMAT) --dry-run --Werror $(LINT)
	@scripts/check-includes

$(BUILD)/lint/%.ok: %.c .clang-tidy $(wildcard $(addsuffix /*.h,$(ROOMS) include cli tests))
	@echo "  TIDY  $<"
	@mkdir -p $(@D)
	@$(CLANG_TIDY) --quiet $< -- $(LANGUAGE) >$@.log 2>&1 || { cat $@.log; exit 1; }
	@mv $@.log $@

format:
	$(CLANG_FORMAT) -i $(LINT)

clean:
	rm -rf $(BUILD)

.PHONY: all help objects demo test run-tests csmith bench lint format clean
.SECONDARY:
.DELETE_ON_ERROR:

-include $(wildcard $(patsubst %,$(BUILD)/%/*.d,$(ROOMS) cli tests))

BUILD ?= build
CFLAGS ?= -O2 -g
LLVM_CONFIG ?= llvm-config-19
LLVM := $(shell $(LLVM_CONFIG) --prefix)

WARNINGS = -Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes
COMPILE = $(CC) -std=c11 -D_GNU_SOURCE -I. -Iinclude -isystem $(LLVM)/include -fPIC \
	-fno-semantic-interposition -pthread $(WARNINGS) $(CFLAGS) -MMD -MP
LIBRARIES = -L$(LLVM)/lib -lclang -ljansson -pthread -lm

ROOMS = core frontend model acqhist values api problems
OBJECTS = $(patsubst %.c,$(BUILD)/%.o,$(wildcard $(ROOMS:=/*.c)))

objects: $(OBJECTS)

$(BUILD)/%.o: %.c
	@mkdir -p $(@D)
	$(COMPILE) -c $< -o $@

-include $(wildcard $(BUILD)/*/*.d)

# Targets: all check lint bench install uninstall dist clean. INSTALL explains the variables.
VERSION = 1.0.0

PREFIX = /usr/local
BINDIR = $(PREFIX)/bin
DATADIR = $(PREFIX)/share
MANDIR = $(DATADIR)/man
CFLAGS ?= -O2
PKG_CONFIG = pkg-config
BUILD = build
JOBS := $(shell getconf _NPROCESSORS_ONLN)

# What this machine has. No probe starts the compiler.
have = $(shell $(PKG_CONFIG) --exists $(1) 2>/dev/null && echo yes || echo no)
HAVE_CRYPTO := $(call have,libcrypto)
HAVE_XXHASH := $(call have,'libxxhash >= 0.8.0')
ifndef ZSTD
ZSTD := $(call have,libzstd)
endif
ifndef CURL
CURL := $(call have,libcurl)
endif
SYSTEM := $(shell uname -s)
ARCH := $(shell uname -m)
LIBDIR := $(shell $(PKG_CONFIG) --variable=libdir libcrypto 2>/dev/null)
PACKAGES = libcrypto $(if $(filter yes,$(ZSTD)),libzstd)
ARCHIVES = $(PACKAGES:%=$(LIBDIR)/%.a)
absent = $(filter-out $(wildcard $(1)),$(1))

# Loading shared libraries would take longer than all the rest of a hit.
ifndef STATIC
STATIC := $(if $(call absent,$(ARCHIVES)),no,$(if $(call absent,$(LIBDIR)/libc.a $(LIBDIR)/rcrt1.o),libs,all))
endif
SHARED_LIBS := $(shell $(PKG_CONFIG) --libs $(PACKAGES) 2>/dev/null)
LIBS_all = -static-pie $(ARCHIVES)
LIBS_libs = $(ARCHIVES)
LIBS_no = $(SHARED_LIBS)
LIBS = $(LIBS_$(STATIC))

WARNINGS = -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Wformat=2 -Wstrict-prototypes \
	-Wmissing-prototypes -Wwrite-strings -Wundef -Wvla -Wno-missing-field-initializers
DEFINES := -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -DGTS_VERSION='"$(VERSION)"' -Ilib \
	$(if $(filter yes,$(ZSTD)),-DGTS_HAVE_ZSTD) $(if $(filter x86_64 amd64,$(ARCH)),-DGTS_X86_KERNELS) \
	$(shell $(PKG_CONFIG) --cflags $(PACKAGES) libxxhash $(if $(filter yes,$(CURL)),libcurl) 2>/dev/null)
COMPILE = $(CC) -std=c11 -pthread -fPIE $(DEFINES) $(CPPFLAGS) $(WARNINGS) $(CFLAGS)
LINK = $(CC) -pthread $(CFLAGS) $(LDFLAGS)

LEFT_OUT = $(if $(filter no,$(CURL)),gts-cache-remote) \
	$(if $(filter Linux-x86_64 Linux-aarch64,$(SYSTEM)-$(ARCH)),,trace-deps)
COMMANDS = $(filter-out $(LEFT_OUT),$(basename $(notdir $(wildcard cmd/*))))
KERNELS = $(if $(filter x86_64 amd64,$(ARCH)),$(BUILD)/obj/xxh-avx2.o $(BUILD)/obj/xxh-avx512.o)
objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(sort $(wildcard $(1))))
LIBRARY = $(BUILD)/libgts-cache.a
PROGRAMS = $(COMMANDS:%=$(BUILD)/bin/%)
HELPERS = $(patsubst %.c,$(BUILD)/%,$(wildcard t/unit/*.c t/perf/*.c))
TOOLS = $(patsubst %.c,$(BUILD)/%,$(wildcard t/tools/*.c))
PAGES = $(notdir $(wildcard man/*))
TESTS = $(wildcard t/*.t)
SOURCES = $(wildcard lib/*/*.c cmd/*.c cmd/*/*.c t/*/*.c)
HEADERS = $(wildcard lib/*/*.h cmd/*/*.h t/*/*.h)
SCRIPTS = $(shell grep -rlE '^\#(!/bin/sh|!/usr/bin/env bash| shellcheck shell=)' $(wildcard .ci) contrib t)
DIST = gts-cache-$(VERSION)

all: $(PROGRAMS)

# Everything is built again when the flags change.
FLAGS = $(subst ','\'',$(COMPILE) $(LINK) $(LIBS) $(LDLIBS))
$(BUILD)/flags: $(shell printf '%s\n' '$(FLAGS)' | cmp -s - $(BUILD)/flags || echo FORCE)
	@command -v $(PKG_CONFIG) >/dev/null || { echo 'pkg-config is missing: install pkg-config, or run contrib/bootstrap' >&2; exit 1; }
	@[ $(HAVE_CRYPTO) = yes ] || { echo 'libcrypto is missing: install libssl-dev (openssl-devel), or run contrib/bootstrap' >&2; exit 1; }
	@[ $(HAVE_XXHASH) = yes ] || { echo 'xxHash 0.8 is missing: install libxxhash-dev (xxhash-devel), or run contrib/bootstrap' >&2; exit 1; }
	@[ $(ZSTD) = yes ] || echo 'building without compression, which needs libzstd-dev (libzstd-devel)'
	@[ $(CURL) = yes ] || echo 'building without gts-cache-remote, which needs libcurl4-openssl-dev (libcurl-devel)'
	@mkdir -p $(@D) && printf '%s\n' '$(FLAGS)' >$@

# cached and cached-cc are empty unless contrib/make/cached.mk has been read.
$(BUILD)/obj/%.o: %.c $(BUILD)/flags
	@mkdir -p $(@D)
	$(cached-cc) $(COMPILE) -MMD -MP -c -o $@ $<

$(KERNELS): $(BUILD)/obj/xxh-%.o: lib/cache/xxh-kernel.c $(BUILD)/flags
	@mkdir -p $(@D)
	$(cached-cc) $(COMPILE) -m$(*:512=512f) -DKERNEL=xxh_kernel_$* -MMD -MP -c -o $@ $<

$(LIBRARY): $(call objects,lib/*/*.c) $(KERNELS)
	@rm -f $@
	$(cached) $(AR) rcs $@ $^

$(BUILD)/bin/gts-cache-remote: LIBS = $(shell $(PKG_CONFIG) --libs libcurl) $(SHARED_LIBS)

.SECONDEXPANSION:
$(PROGRAMS): $(BUILD)/bin/%: $$(call objects,cmd/$$*.c cmd/$$*/*.c) $(LIBRARY)
	@mkdir -p $(@D)
	$(cached) $(LINK) -o $@ $^ $(LIBS) $(LDLIBS)

$(TOOLS): $(BUILD)/%: %.c
	@mkdir -p $(@D)
	$(CC) -D_GNU_SOURCE -pthread $(WARNINGS) -o $@ $<

$(HELPERS): $(BUILD)/%: $(BUILD)/obj/%.o $(LIBRARY)
	@mkdir -p $(@D)
	$(cached) $(LINK) -o $@ $^ $(LIBS) $(LDLIBS)

helpers: $(HELPERS) $(TOOLS)

check: all helpers
	BUILD='$(abspath $(BUILD))' prove -j$$(($(JOBS) + 1)) $(TESTS)

check-sanitized:
	$(MAKE) check BUILD=$(BUILD)/sanitized STATIC=no \
		CFLAGS='-O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all'

bench: all helpers
	PATH='$(abspath $(BUILD)/bin):$(abspath $(BUILD)/t/perf)':"$$PATH" t/perf/bench $(ROWS)

lint:
	clang-format --dry-run --Werror $(SOURCES) $(HEADERS)
	printf '%s\n' $(SOURCES) | xargs -P$(JOBS) -n4 sh -c 'clang-tidy --quiet "$$@" -- -std=c11 $$0' '$(subst ',,$(DEFINES))'
	shellcheck -x $(SCRIPTS)
	mandoc -Tlint -Wwarning man/*

install: all
	install -d '$(DESTDIR)$(BINDIR)'
	install -m 755 $(PROGRAMS) '$(DESTDIR)$(BINDIR)'
	set -e; for page in $(PAGES); do \
		install -d "$(DESTDIR)$(MANDIR)/man$${page##*.}"; \
		install -m 644 man/$$page "$(DESTDIR)$(MANDIR)/man$${page##*.}"; done

uninstall:
	for name in $(COMMANDS); do rm -f "$(DESTDIR)$(BINDIR)/$$name"; done
	for page in $(PAGES); do rm -f "$(DESTDIR)$(MANDIR)/man$${page##*.}/$$page"; done

dist:
	rm -rf $(BUILD)/$(DIST) && mkdir -p $(BUILD)/$(DIST)
	cp -R Makefile README.md INSTALL .clang-format .clang-tidy cmd contrib lib man t $(BUILD)/$(DIST)
	cd $(BUILD) && tar -czf $(DIST).tar.gz $(DIST) && rm -r $(DIST)

clean:
	rm -rf $(BUILD)

.PHONY: all helpers check check-sanitized bench lint install uninstall dist clean FORCE
-include $(wildcard $(BUILD)/obj/*.d $(BUILD)/obj/*/*.d $(BUILD)/obj/*/*/*.d)

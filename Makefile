# Targets: all check lint bench install uninstall dist clean. INSTALL explains the variables.
VERSION = 3.0.0

PREFIX = /usr/local
BINDIR = $(PREFIX)/bin
LIBDIR = $(PREFIX)/lib
INCLUDEDIR = $(PREFIX)/include
DATADIR = $(PREFIX)/share
MANDIR = $(DATADIR)/man
BASHDIR = $(DATADIR)/bash-completion/completions
ZSHDIR = $(DATADIR)/zsh/site-functions
FISHDIR = $(DATADIR)/fish/vendor_completions.d
CFLAGS ?= -O2
PKG_CONFIG = pkg-config
BUILD = build
JOBS := $(shell getconf _NPROCESSORS_ONLN)

# quote TEXT: one word for the shell, whatever it holds.
quote = '$(subst ','\'',$(1))'

# as_given NAME: a dollar sign in a path stands for itself, unless the path uses make's own syntax,
# as LIBDIR='$(PREFIX)/lib64' does.
MAKE_SYNTAX = $$( $${ $$$$
as_given = $(if $(strip $(foreach mark,$(MAKE_SYNTAX),$(findstring $(mark),$(value $(1))))),$($(1)),$(value $(1)))

# zsh, fish and dash leave the tilde in PREFIX=~/.local to us.
tilde = $(firstword $(subst /, ,$(filter ~%,$(firstword $(1)))))
home_of = $(or $(if $(filter ~,$(1)),$(value HOME),$(wildcard $(1))),$(error $(1): no such home directory; give the whole path))
with_home = $(if $(call tilde,$(1)),$(subst ^$(call tilde,$(1)),$(call home_of,$(call tilde,$(1))),^$(1)),$(1))
path_in = $(call with_home,$(call as_given,$(1)))
override DESTDIR := $(call path_in,DESTDIR)
override PREFIX := $(call path_in,PREFIX)
override BINDIR := $(call path_in,BINDIR)
override LIBDIR := $(call path_in,LIBDIR)
override INCLUDEDIR := $(call path_in,INCLUDEDIR)
override DATADIR := $(call path_in,DATADIR)
override MANDIR := $(call path_in,MANDIR)
override BASHDIR := $(call path_in,BASHDIR)
override ZSHDIR := $(call path_in,ZSHDIR)
override FISHDIR := $(call path_in,FISHDIR)
override BUILD := $(call path_in,BUILD)
$(if $(word 2,$(BUILD)),$(error BUILD=$(BUILD): make cannot build in a path with a blank))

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
SYSTEM_LIBS := $(shell $(PKG_CONFIG) --variable=libdir libcrypto 2>/dev/null)
PACKAGES = libcrypto $(if $(filter yes,$(ZSTD)),libzstd)
ARCHIVES = $(PACKAGES:%=$(SYSTEM_LIBS)/%.a)
absent = $(filter-out $(wildcard $(1)),$(1))

# Loading shared libraries would take longer than all the rest of a hit.
ifndef STATIC
STATIC := $(if $(call absent,$(ARCHIVES)),no,$(if $(call absent,$(SYSTEM_LIBS)/libc.a $(SYSTEM_LIBS)/rcrt1.o),libs,all))
endif
SHARED_LIBS := $(shell $(PKG_CONFIG) --libs $(PACKAGES) 2>/dev/null)
LIBS_all = -static-pie $(ARCHIVES)
LIBS_libs = $(ARCHIVES)
LIBS_no = $(SHARED_LIBS)
# Before glibc 2.34, the timers are in librt, and the dlopen() that libcrypto.a calls is in libdl.
LIBC_PARTS = $(if $(filter Linux,$(SYSTEM)),-lrt -ldl)
LIBS = $(LIBS_$(STATIC)) $(LIBC_PARTS)

WARNINGS = -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Wformat=2 -Wstrict-prototypes \
	-Wmissing-prototypes -Wwrite-strings -Wundef -Wvla
DEFINES := -D_GNU_SOURCE -D_DARWIN_C_SOURCE -D_FILE_OFFSET_BITS=64 -DGTS_VERSION='"$(VERSION)"' -Ilib -Icmd/internal -Icmd/preload \
	$(if $(filter yes,$(ZSTD)),-DGTS_HAVE_ZSTD) $(if $(filter x86_64 amd64,$(ARCH)),-DGTS_X86_KERNELS) \
	$(shell $(PKG_CONFIG) --cflags $(PACKAGES) libxxhash $(if $(filter yes,$(CURL)),libcurl) 2>/dev/null)
COMPILE = $(CC) -std=c11 -pthread -fPIE $(DEFINES) $(CPPFLAGS) $(WARNINGS) $(CFLAGS)
LINK = $(CC) -pthread $(CFLAGS) $(LDFLAGS)

CAN_TRACE = $(filter Linux-x86_64 Linux-aarch64,$(SYSTEM)-$(ARCH))
LEFT_OUT = README internal preload stand-in $(if $(filter no,$(CURL)),gts-cache-remote) $(if $(CAN_TRACE),,trace-deps build-cached)
COMMANDS = $(filter-out $(LEFT_OUT),$(basename $(notdir $(wildcard cmd/*))))
KERNELS = $(if $(filter x86_64 amd64,$(ARCH)),$(BUILD)/obj/xxh-avx2.o $(BUILD)/obj/xxh-avx512.o)
objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(sort $(wildcard $(1))))
LIBRARY = $(BUILD)/libgts-cache.a
INTERNAL = $(BUILD)/internal.a
PROGRAMS = $(COMMANDS:%=$(BUILD)/bin/%)
PRELOADS = $(if $(filter trace-deps,$(COMMANDS)),build.so $(if $(filter x86_64,$(ARCH)),trace.so))
STAND_IN = $(if $(CAN_TRACE),$(BUILD)/lib/gts-cache/stand-in)

# The commands find LIBDIR by its path from BINDIR, so that a prefix can be moved. In the build tree
# that is ../lib. For any other layout, the commands to install are linked apart, in for-install/.
BIN_TO_LIB := $(if $(CAN_TRACE),$(shell contrib/relative-path $(call quote,$(DESTDIR)$(BINDIR)) $(call quote,$(DESTDIR)$(LIBDIR))),../lib)
TO_INSTALL = $(BUILD)/$(if $(filter-out ../lib,$(BIN_TO_LIB)),for-install,bin)

UNITS = $(patsubst %.c,$(BUILD)/%,$(wildcard t/unit/*.c))
TIMERS = $(BUILD)/t/perf/race
FUZZERS = $(patsubst %.c,$(BUILD)/%,$(wildcard t/fuzz/*.c))
FUZZ_SECONDS = 120
TOOLS = $(patsubst %.c,$(BUILD)/%,$(wildcard t/tools/*.c))
FOLDERS = $(addprefix $(BUILD)/,bin for-install lib/gts-cache t/unit t/perf t/tools t/fuzz $(addprefix obj/,$(sort $(dir $(wildcard */*.c */*/*.c */*/*/*.c */*/*/*/*.c)))))
PAGES = $(notdir $(wildcard man/*))
EXTRAS = bkt filter.c pre-commit wrap.sh make/cached.mk make/cached-sh remote/nginx.conf remote/ci-build
TESTS = $(shell ls -r t/*.t) $(UNITS)
SOURCES = $(shell find cmd contrib lib t -name '*.c')
HEADERS = $(shell find cmd contrib lib t -name '*.h')
SCRIPTS = $(shell grep -rlE '^\#(!/bin/sh|!/usr/bin/env bash| shellcheck shell=)' $(wildcard .ci) contrib t)
DIST = gts-cache-$(VERSION)

all: $(PROGRAMS) $(COMMANDS:%=$(TO_INSTALL)/%) $(LIBRARY) $(STAND_IN) $(PRELOADS:%=$(BUILD)/lib/gts-cache/%)

# Everything is built again when the flags change.
FLAGS := $(call quote,$(COMPILE) $(LINK) $(LIBS) $(LDLIBS))
unless_holds = $(shell printf '%s\n' $(2) | cmp -s - $(1) || echo FORCE)
$(BUILD)/flags: $(call unless_holds,$(BUILD)/flags,$(FLAGS))
	@command -v $(PKG_CONFIG) >/dev/null || { echo 'pkg-config is missing: install pkg-config, or run contrib/bootstrap' >&2; exit 1; }
	@[ $(HAVE_CRYPTO) = yes ] || { echo 'libcrypto is missing: install libssl-dev (openssl-devel), or run contrib/bootstrap' >&2; exit 1; }
	@[ $(HAVE_XXHASH) = yes ] || { echo 'xxHash 0.8 is missing: install libxxhash-dev (xxhash-devel), or run contrib/bootstrap' >&2; exit 1; }
	@[ $(ZSTD) = yes ] || echo 'building without compression, which needs libzstd-dev (libzstd-devel)'
	@[ $(CURL) = yes ] || echo 'building without gts-cache-remote, which needs libcurl4-openssl-dev (libcurl-devel)'
	@mkdir -p $(@D) && printf '%s\n' $(FLAGS) >$@

$(FOLDERS):
	@mkdir -p $(FOLDERS)

# cached and cached-cc are empty unless contrib/make/cached.mk has been read.
$(BUILD)/obj/%.o: %.c $(BUILD)/flags | $(FOLDERS)
	$(cached-cc) $(COMPILE) $(if $(filter lib/%,$<),-fPIC) -MMD -MP -c -o $@ $<

$(KERNELS): $(BUILD)/obj/xxh-%.o: cmd/internal/store/xxh_kernel.c $(BUILD)/flags | $(FOLDERS)
	$(cached-cc) $(COMPILE) -m$(*:512=512f) -DKERNEL=xxh_kernel_$* -MMD -MP -c -o $@ $<

$(LIBRARY): $(call objects,lib/*.c)
NO_TRACER = $(call objects,cmd/internal/trace/judge/unsupported.c)
LINUX_JUDGE = conclude environment inputs model observe outputs outside reads scripts trace writes
TRACER = $(call objects,cmd/internal/trace/watch/*.c $(LINUX_JUDGE:%=cmd/internal/trace/judge/%.c))
$(INTERNAL): $(filter-out $(if $(CAN_TRACE),$(NO_TRACER),$(TRACER)),$(call objects,cmd/internal/*/*.c cmd/internal/*/*/*.c)) $(KERNELS)
$(LIBRARY) $(INTERNAL):
	@rm -f $@
	$(cached) $(AR) rcs $@ $^

# These run inside other programs, so they get no sanitizer, and define the C library's plain names.
# They do without libpthread, which before glibc 2.34 would set signal handlers in every program.
PRELOAD_FLAGS = -U_FILE_OFFSET_BITS -U_FORTIFY_SOURCE -fPIC -shared -fvisibility=hidden -Wl,-Bsymbolic -Wl,-z,now
$(BUILD)/lib/gts-cache/trace.so: $(filter-out %/intercept.c,$(wildcard cmd/preload/*.c))
$(BUILD)/lib/gts-cache/build.so: cmd/preload/exec.c cmd/preload/intercept.c
$(PRELOADS:%=$(BUILD)/lib/gts-cache/%): $(wildcard cmd/preload/*.h) $(BUILD)/flags | $(FOLDERS)
	$(cached) $(filter-out -fsanitize=% -fno-sanitize% -fPIE -pthread -static%,$(COMPILE) $(LDFLAGS)) $(PRELOAD_FLAGS) -o $@ $(filter %.c,$^) -ldl

%/gts-cache-remote: LIBS = $(shell $(PKG_CONFIG) --libs libcurl) $(SHARED_LIBS) $(LIBC_PARTS)

.SECONDEXPANSION:
$(PROGRAMS): $(BUILD)/bin/%: $$(call objects,cmd/$$*.c cmd/$$*/*.c) $(INTERNAL) $(LIBRARY)
	$(cached) $(LINK) -o $@ $^ $(LIBS) $(LDLIBS)

LAYOUT = $(call quote,-DGTS_BIN_TO_LIB="$(subst ",\",$(subst \,\\,$(BIN_TO_LIB)))")
$(BUILD)/for-install/flags: $(call unless_holds,$(BUILD)/for-install/flags,$(LAYOUT)) | $(FOLDERS)
	@printf '%s\n' $(LAYOUT) >$@

# This object comes before the archive, and so takes the place of the one in there.
$(BUILD)/for-install/program.o: cmd/internal/base/program.c $(BUILD)/obj/cmd/internal/base/program.o $(BUILD)/for-install/flags
	$(cached-cc) $(COMPILE) $(LAYOUT) -c -o $@ $<

$(COMMANDS:%=$(BUILD)/for-install/%): $(BUILD)/for-install/%: $$(call objects,cmd/$$*.c cmd/$$*/*.c) \
		$(BUILD)/for-install/program.o $(INTERNAL) $(LIBRARY)
	$(cached) $(LINK) -o $@ $^ $(LIBS) $(LDLIBS)

$(BUILD)/lib/gts-cache/stand-in: $(BUILD)/obj/cmd/stand-in.o $(INTERNAL) $(LIBRARY)
	$(cached) $(LINK) -o $@ $^ $(LIBS) $(LDLIBS)

$(TOOLS): $(BUILD)/%: %.c | $(FOLDERS)
	$(CC) -D_GNU_SOURCE -pthread $(CPPFLAGS) $(WARNINGS) -o $@ $<

$(UNITS) $(TIMERS) $(FUZZERS): $(BUILD)/%: $(BUILD)/obj/%.o $(INTERNAL) $(LIBRARY)
	$(cached) $(LINK) -o $@ $(filter %.o,$^) $(filter %.a,$^) $(LIBS) $(LDLIBS)

helpers: $(UNITS) $(TIMERS) $(TOOLS)

check: all helpers
	BUILD=$(call quote,$(abspath $(BUILD))) prove --timer --exec '$(TEST_PREFIX)' -j$$(($(JOBS) + 1)) $(filter-out $(LEFT_OUT_TESTS),$(TESTS))

# The tests that are left out run little or none of the code that was built.
check-sanitized:
	EVERY=3 $(MAKE) check BUILD=$(BUILD)/sanitized STATIC=no \
		CFLAGS='-O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all' \
		LEFT_OUT_TESTS='t/0010-install.t t/0015-library.t t/0020-completions.t'

# Tracing by seccomp alone, as where the preloaded library cannot load.
check-unaided:
	UNAIDED=1 $(MAKE) check TESTS='$(wildcard t/5*.t)'

# A test of caching must fail when the cache is turned off.
check-uncached: all helpers
	BUILD='$(abspath $(BUILD))' t/tools/need-the-cache t/4020*.t t/501[05]*.t t/502*.t t/504*.t t/5060*.t

# The least that is asked of a system, and the other compiler.
check-portable:
	$(MAKE) check BUILD=$(BUILD)/portable CC=clang STATIC=no ZSTD=no CURL=no \
		CPPFLAGS='-DGTS_PORTABLE -DGTS_EVP' CFLAGS='-O0 -Werror' TESTS='$(wildcard t/10[0456]*.t t/20[01]*.t t/3010*.t t/5040*.t)'

# Debian's musl-gcc sees none of the system's headers, so it is lent those that are not the C library's.
LENT = linux asm-generic openssl xxhash.h
check-musl:
	mkdir -p $(BUILD)/musl/include $(BUILD)/musl/machine
	ln -sf $(LENT:%=/usr/include/%) $(BUILD)/musl/include
	ln -sf /usr/include/$(ARCH)-linux-gnu/asm /usr/include/$(ARCH)-linux-gnu/openssl $(BUILD)/musl/machine
	$(MAKE) check BUILD=$(BUILD)/musl CC=musl-gcc ZSTD=no CURL=no CFLAGS='-O0 -Werror' \
		CPPFLAGS='-idirafter $(BUILD)/musl/include -idirafter $(BUILD)/musl/machine' \
		TESTS='$(wildcard t/10[0246]0*.t t/20[012]0*.t t/30*.t t/40[01]*.t t/5010*.t)'

# What `make check` samples or scales down, at full length.
check-long:
	LONG=1 $(MAKE) check

fuzz: all
	$(MAKE) fuzzers BUILD=$(BUILD)/fuzz CC=clang STATIC=no \
		CFLAGS='-O1 -g -fsanitize=fuzzer-no-link,address,undefined -fno-sanitize-recover=all'
	PATH='$(abspath $(BUILD)/bin)':"$$PATH" t/fuzz/run $(BUILD)/fuzz $(FUZZ_SECONDS)

fuzzers: $(FUZZERS)
$(FUZZERS): LDLIBS += -fsanitize=fuzzer
$(BUILD)/t/fuzz/action: $(BUILD)/obj/cmd/gts-cache-remote/action.o $(BUILD)/obj/cmd/gts-cache-remote/hmac.o
$(BUILD)/t/fuzz/state: $(BUILD)/obj/cmd/xargs-cached/pass_table.o

# Copies are timed, as they would be installed: a file straight from the linker starts more slowly.
bench: all helpers
	rm -rf $(BUILD)/copies && mkdir $(BUILD)/copies && cp -R $(BUILD)/bin $(BUILD)/lib $(BUILD)/copies
	PATH='$(abspath $(BUILD)/copies/bin):$(abspath $(BUILD)/t/perf)':"$$PATH" t/perf/bench $(ROWS)

# Once xargs-cached is built, only the files that changed are linted again.
XARGS_CACHED = $(wildcard $(BUILD)/bin/xargs-cached)
each = printf '%s\n' $(1) | $(if $(XARGS_CACHED),$(XARGS_CACHED) -P$(JOBS) $(2),xargs -P$(JOBS) -I{})

lint:
	@t/tools/layers
	@$(call each,$(SOURCES) $(HEADERS) t/tools/*.cc,-d .clang-format) clang-format --dry-run --Werror {}
	@$(call each,$(SCRIPTS),-d 't/*.sh') shellcheck -x {}
	@$(call each,man/*) mandoc -Tlint -Wwarning {}
	@$(call each,$(SOURCES),-d .clang-tidy $(HEADERS:%=-d %)) \
		clang-tidy --quiet {} -- -std=c11 -fno-caret-diagnostics $(DEFINES) \
		-Xclang -analyzer-config -Xclang max-nodes=40000

# dest VARIABLE: the directory that it names, under DESTDIR, as a word for the shell.
dest = $(call quote,$(DESTDIR)$($(1)))

# install_as MODE,SOURCE,DESTINATION
install_as = install -d "$$(dirname $(3))" && install -m $(1) $(2) $(3)

# An installed page or helper names the real place of the helpers.
name_prefix = TO=$(call quote,$(DATADIR)) awk '{ at = index($$0, "/usr/local/share/gts-cache") } \
	at { $$0 = substr($$0, 1, at - 1) ENVIRON["TO"] substr($$0, at + length("/usr/local/share")) } 1' $(1) >$(2)

install: all
	set -e; for name in $(COMMANDS); do \
		$(call install_as,755,$(TO_INSTALL)/$$name,$(call dest,BINDIR)/$$name); \
		$(call install_as,644,contrib/completions/gts-cache.bash,$(call dest,BASHDIR)/$$name); \
		$(call install_as,644,contrib/completions/gts-cache.fish,$(call dest,FISHDIR)/$$name.fish); done
	$(call install_as,644,contrib/completions/_gts-cache,$(call dest,ZSHDIR)/_gts-cache)
	set -e; for name in $(PRELOADS); do \
		$(call install_as,644,$(BUILD)/lib/gts-cache/$$name,$(call dest,LIBDIR)/gts-cache/$$name); done
	$(if $(STAND_IN),$(call install_as,755,$(STAND_IN),$(call dest,LIBDIR)/gts-cache/stand-in))
	$(call install_as,644,$(LIBRARY),$(call dest,LIBDIR)/libgts-cache.a)
	$(call install_as,644,lib/gts-cache.h,$(call dest,INCLUDEDIR)/gts-cache.h)
	$(call install_as,644,lib/gts-cache.pc,$(call dest,LIBDIR)/pkgconfig/gts-cache.pc)
	{ printf '%s\n' libdir=$(call quote,$(LIBDIR)) includedir=$(call quote,$(INCLUDEDIR)) version=$(VERSION) | \
		sed 's/[[:blank:]#"'\''\\]/\\&/g' && cat lib/gts-cache.pc; } >$(call dest,LIBDIR)/pkgconfig/gts-cache.pc
	set -e; for page in $(PAGES); do \
		$(call install_as,644,man/$$page,$(call dest,MANDIR)/man$${page##*.}/$$page); done
	set -e; for file in $(EXTRAS); do \
		$(call install_as,$$(test -x contrib/$$file && echo 755 || echo 644),contrib/$$file,$(call dest,DATADIR)/gts-cache/$$file); done
	$(call name_prefix,man/gts-cache.7,$(call dest,MANDIR)/man7/gts-cache.7)
	$(call name_prefix,contrib/wrap.sh,$(call dest,DATADIR)/gts-cache/wrap.sh)
	WORD=$(call quote,$(call quote,$(BINDIR))) awk '/^bindir=$$/ { $$0 = $$0 ENVIRON["WORD"] } 1' contrib/bkt \
		>$(call dest,DATADIR)/gts-cache/bkt

uninstall:
	for name in $(COMMANDS); do rm -f $(call dest,BINDIR)/$$name \
		$(call dest,BASHDIR)/$$name $(call dest,FISHDIR)/$$name.fish; done
	rm -f $(call dest,ZSHDIR)/_gts-cache $(call dest,INCLUDEDIR)/gts-cache.h \
		$(call dest,LIBDIR)/libgts-cache.a $(call dest,LIBDIR)/pkgconfig/gts-cache.pc
	for page in $(PAGES); do rm -f $(call dest,MANDIR)/man$${page##*.}/$$page; done
	rm -rf $(call dest,DATADIR)/gts-cache
	rm -f $(foreach name,build.so trace.so stand-in,$(call dest,LIBDIR)/gts-cache/$(name))
	rmdir $(call dest,LIBDIR)/gts-cache 2>/dev/null || true

dist:
	rm -rf $(BUILD)/$(DIST) && mkdir -p $(BUILD)/$(DIST)
	cp -R Makefile README.md INSTALL .clang-format .clang-tidy cmd contrib lib man t $(BUILD)/$(DIST)
	cd $(BUILD) && tar -czf $(DIST).tar.gz $(DIST) && rm -r $(DIST)

clean:
	rm -rf $(BUILD)

.PHONY: all helpers check check-sanitized check-unaided check-uncached check-portable check-musl check-long fuzz fuzzers bench lint install uninstall dist clean FORCE
-include $(wildcard $(BUILD)/obj/*.d $(BUILD)/obj/*/*.d $(BUILD)/obj/*/*/*.d $(BUILD)/obj/*/*/*/*.d $(BUILD)/obj/*/*/*/*/*.d)

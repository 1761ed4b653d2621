# Cache a recipe line by putting one word before it. For GNU make; see gts-cache(7).
#
#	include cached.mk
#	out: in1 in2 ; $(cached) tool $^ -o $@
#	%.o: %.c     ; $(cached-cc) $(CC) -MD -c -o $@ $<
#
# $(cached) keys on the prerequisites, and restores the target. $(cached-cc) also keys on what the
# depfile lists, and restores that too. Where tracing is to be had, it completes both lists.
#
# A later cached line of a recipe, such as `strip $@`, is keyed on the target too. So a line that
# edits the target may be cached only if the line that makes it is.
#
# These may be set before or after the include, or for one target:
#	CACHED_FLAGS    more options for run-cached, such as --root . or -p $@.map
#	CACHED_DEPFILE  the depfile, if it is not the target with the suffix .d
#	RUN_CACHED      the program. Where it is not installed, both words are empty.

RUN_CACHED ?= run-cached
CACHED_DEPFILE ?= $(basename $@).d

cached-found := $(shell command -v $(RUN_CACHED) 2>/dev/null)
cached-quote = '$(subst ','\'',$(1))'
cached-again = $(if $(cached-seen-$@),-d $(call cached-quote,$@))$(eval cached-seen-$$@ := yes)
cached-with = $(if $(cached-found),$(RUN_CACHED) -n --try-trace $(CACHED_FLAGS) $(cached-again) -p $(call cached-quote,$@) $(1) --)

cached-on = $(foreach input,$(1),-d $(call cached-quote,$(input)))

# The prerequisites from an included depfile are not there after a clean, so the key leaves them to the next one.
cached-listed = $(if $(wildcard $(CACHED_DEPFILE)),$(shell cat $(call cached-quote,$(CACHED_DEPFILE))))

cached = $(call cached-with,$(call cached-on,$^))
cached-cc = $(call cached-with,$(call cached-on,$< $(filter-out $< $(cached-listed),$^)) --depfile $(call cached-quote,$(CACHED_DEPFILE)))

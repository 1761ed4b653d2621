# Try:  make; make clean; make CACHED_FLAGS=-v
include ../cached.mk

all: greet greet.gz

greet: main.o greeting.o
	$(cached) $(CC) -o $@ $^

%.o: %.c
	$(cached-cc) $(CC) $(CFLAGS) -MD -MP -c -o $@ $<

# Any tool will do. A redirection belongs inside the command, so that it is cached with it.
%.gz: %
	$(cached) sh -c 'gzip -9n <$< >$@'

clean:
	rm -f greet greet.gz *.o *.d

.PHONY: all clean
-include $(wildcard *.d)

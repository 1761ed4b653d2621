# Try:  make; make clean; make CACHED_FLAGS=-v
include ../cached.mk

greet: main.o greeting.o
	$(cached) $(CC) -o $@ $^

%.o: %.c
	$(cached-cc) $(CC) $(CFLAGS) -MMD -MP -c -o $@ $<

greeting.o: words.inc

# Any tool will do. A redirection belongs inside the command, so that it is cached with it.
words.inc: words.txt
	$(cached) sh -c 'sed "s/.*/\"&\"/" $< >$@'

clean:
	rm -f greet *.o *.d words.inc

.PHONY: clean
-include $(wildcard *.d)

#include "greeting.h"

const char *greeting(void)
{
	return
#include "words.inc"
		;
}

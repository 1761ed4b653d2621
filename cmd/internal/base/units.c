#include "base/clock.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

struct unit {
	const char *names; /* each followed by a space */
	uint64_t value;
};

#define SECONDS(count) ((uint64_t)(count) * (uint64_t)SECOND)

/* In each table a bare number has the first unit. */
static const struct unit size_units[] = {
	{ .names = "b ", .value = 1 },
	{ .names = "k ki kib ", .value = 1ULL << 10 },
	{ .names = "m mi mib ", .value = 1ULL << 20 },
	{ .names = "g gi gib ", .value = 1ULL << 30 },
	{ .names = "t ti tib ", .value = 1ULL << 40 },
	{ .names = "kb ", .value = 1000 },
	{ .names = "mb ", .value = 1000000 },
	{ .names = "gb ", .value = 1000000000 },
	{ .names = "tb ", .value = 1000000000000 },
	{ .names = NULL, .value = 0 },
};

static const struct unit time_units[] = {
	{ .names = "s sec secs second seconds ", .value = SECONDS(1) },
	{ .names = "ns nsec ", .value = 1 },
	{ .names = "us usec ", .value = 1000 },
	{ .names = "ms msec millis millisecond milliseconds ", .value = 1000000 },
	{ .names = "m min mins minute minutes ", .value = SECONDS(60) },
	{ .names = "h hr hrs hour hours ", .value = SECONDS(3600) },
	{ .names = "d day days ", .value = SECONDS(86400) },
	{ .names = "w week weeks ", .value = SECONDS(7 * 86400) },
	{ .names = "month months ", .value = SECONDS(2630016) },
	{ .names = "y year years ", .value = SECONDS(31557600) },
	{ .names = NULL, .value = 0 },
};

static bool is_digit(char c)
{
	return c >= '0' && c <= '9';
}

static uint64_t unit_value(const struct unit *units, const char *name, size_t len)
{
	if (!len)
		return units->value;
	for (; units->names; units++)
		for (const char *at = units->names; *at; at = strchr(at, ' ') + 1)
			if (strncasecmp(at, name, len) == 0 && at[len] == ' ')
				return units->value;
	return 0;
}

/* Add the number and unit at *text to *total and step over them. Only a last term may be bare. */
static bool add_term(const char **text, const struct unit *units, uint64_t *total)
{
	const char *at = *text + strspn(*text, " ");
	uint64_t whole = 0, part = 0, scale = 1;

	if (!is_digit(*at) && !(*at == '.' && is_digit(at[1])))
		return false;
	for (; is_digit(*at); at++) {
		if (whole > INT64_MAX / 10)
			return false;
		whole = whole * 10 + (uint64_t)(*at - '0');
	}
	for (at += *at == '.'; is_digit(*at); at++) {
		if (scale < 1000000000) {
			part = part * 10 + (uint64_t)(*at - '0');
			scale *= 10;
		}
	}
	at += strspn(at, " ");
	size_t len = strcspn(at, "0123456789. ");
	uint64_t unit = unit_value(units, at, len);

	if (!unit || (!len && *at) || whole > (INT64_MAX - *total) / unit)
		return false;
	*total += whole * unit + unit / scale * part + unit % scale * part / scale;
	*text = at + len + strspn(at + len, " ");
	return *total <= INT64_MAX;
}

bool units_parse_size(const char *text, uint64_t *size)
{
	uint64_t total = 0;

	if (!add_term(&text, size_units, &total) || *text)
		return false;
	*size = total;
	return true;
}

bool units_parse_duration(const char *text, nanos *duration)
{
	uint64_t total = 0;

	do {
		if (!add_term(&text, time_units, &total))
			return false;
	} while (*text);
	*duration = (nanos)total;
	return true;
}

struct units_text units_size(uint64_t size)
{
	struct units_text out;
	const char *prefix = "KMGTPE";
	double value = (double)size / 1024;

	for (; value >= 1024; prefix++)
		value /= 1024;
	/* gts rounds to tenths first, and then again if it drops the tenths. */
	value = (double)(uint64_t)(value * 10 + 0.5) / 10;
	if (size < KIB)
		snprintf(out.text, sizeof out.text, "%" PRIu64 " B", size);
	else
		snprintf(out.text, sizeof out.text, "%.*f %ciB", value < 10, value, *prefix);
	return out;
}

struct units_text units_duration(nanos duration)
{
	struct units_text out;
	unsigned ms = (unsigned)(LARGER(duration, 0) % SECOND / MILLISECOND);
	unsigned s = (unsigned)SMALLER(LARGER(duration, 0) / SECOND, UINT32_MAX);

	if (s == 0)
		snprintf(out.text, sizeof out.text, "%ums", ms);
	else if (s < 60)
		snprintf(out.text, sizeof out.text, "%u.%us", s, ms / 100);
	else if (s < 3600)
		snprintf(out.text, sizeof out.text, "%um%us", s / 60, s % 60);
	else if (s < 86400)
		snprintf(out.text, sizeof out.text, "%uh%um", s / 3600, s / 60 % 60);
	else
		snprintf(out.text, sizeof out.text, "%ud%uh", s / 86400, s / 3600 % 24);
	return out;
}

struct units_text units_count(uint64_t count, const char *one, const char *many)
{
	struct units_text out;

	snprintf(out.text, sizeof out.text, "%ju %s", (uintmax_t)count, count == 1 ? one : many);
	return out;
}

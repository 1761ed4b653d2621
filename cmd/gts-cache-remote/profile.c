/* Reading a profile from ~/.aws/credentials and ~/.aws/config. */
#include "aws.h"

#include "base/io.h"
#include "base/path.h"
#include "base/setting.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

/* What stands under "[KIND NAME]" in a file, or under "[NAME]" if the kind is empty. */
struct section {
	const struct buf *file;
	const char *kind, *name;
};

/* A line without its comment, and without blanks at either end. */
struct line {
	struct span text;
	size_t indent;
};

static struct span trimmed(struct span text)
{
	while (text.len && isspace((uint8_t)text.data[0]))
		text = span_after(text, 1);
	while (text.len && isspace((uint8_t)text.data[text.len - 1]))
		text.len--;
	return text;
}

/* How many bytes come before the first of the stops. */
static size_t length_before(struct span text, const char *stops)
{
	size_t len = 0;

	while (len < text.len && !strchr(stops, text.data[len]))
		len++;
	return len;
}

/* A # or ; starts a comment only where it starts a word, since a URL or a secret may hold one. */
static struct span without_comment(struct span text)
{
	for (size_t i = 0; i < text.len; i++)
		if (strchr("#;", text.data[i]) && (i == 0 || isblank((uint8_t)text.data[i - 1])))
			return span_from(text.data, i);
	return text;
}

/* Take the next line that says something. False at the end. */
static bool next_line(const char **rest, struct line *line)
{
	while (**rest) {
		struct span whole = span_from(*rest, strcspn(*rest, "\n"));

		line->indent = strspn(*rest, " \t");
		line->text = trimmed(without_comment(whole));
		*rest += whole.len;
		if (**rest)
			++*rest;
		if (line->text.len)
			return true;
	}
	return false;
}

static const char *first_line(const struct buf *file)
{
	if (span_starts(buf_span(file), BYTE_ORDER_MARK))
		return file->data + strlen(BYTE_ORDER_MARK);
	return buf_string(file);
}

/* The AWS command line puts a name in quotes if it has a blank. */
static struct span unquoted(struct span name)
{
	if (name.len >= 2 && strchr("'\"", name.data[0]) && name.data[name.len - 1] == name.data[0])
		return span_from(name.data + 1, name.len - 2);
	return name;
}

static bool is_heading_of(struct span line, struct section section)
{
	if (!span_starts(line, "["))
		return false;
	struct span title = trimmed(span_from(line.data + 1, length_before(line, "]") - 1));

	if (!*section.kind)
		return span_equal(title, span_of(section.name));
	struct span kind = span_from(title.data, length_before(title, " \t"));

	return span_equal(kind, span_of(section.kind)) &&
	       span_equal(unquoted(trimmed(span_after(title, kind.len))), span_of(section.name));
}

static bool section_exists(struct section section)
{
	const char *rest = first_line(section.file);

	for (struct line line; next_line(&rest, &line);)
		if (is_heading_of(line.text, section))
			return true;
	return false;
}

static bool is_named(struct span name, const char *wanted)
{
	return name.len == strlen(wanted) && strncasecmp(name.data, wanted, name.len) == 0;
}

/* The value of a property in a block, or outside any if the block's name is empty. */
static struct span section_value(struct section section, const char *block, const char *wanted)
{
	const char *rest = first_line(section.file);
	struct span found = span_of(""), open_block = span_of("");
	size_t block_indent = 0;
	bool inside = false;

	for (struct line line; next_line(&rest, &line);) {
		if (span_starts(line.text, "[")) {
			inside = is_heading_of(line.text, section);
			open_block = span_of("");
			continue;
		}
		size_t name_len = length_before(line.text, "=:");

		if (!inside || name_len == line.text.len)
			continue;
		struct span name = trimmed(span_from(line.text.data, name_len));
		struct span value = trimmed(span_after(line.text, name_len + 1));

		if (line.indent <= block_indent)
			open_block = span_of("");
		if (is_named(open_block, block) && is_named(name, wanted))
			found = value;
		if (!open_block.len && !value.len) {
			open_block = name;
			block_indent = line.indent;
		}
	}
	return found;
}

static struct section in_credentials(const struct profile *profile)
{
	return (struct section){ .file = &profile->credentials, .kind = "", .name = profile->name };
}

/* [default] counts only if there is no [profile default]: the SDKs do not merge the two. */
static struct section in_config(const struct profile *profile)
{
	struct section section = { .file = &profile->config,
				   .kind = "profile",
				   .name = profile->name };

	if (strcmp(profile->name, "default") == 0 && !section_exists(section))
		section.kind = "";
	return section;
}

static void read_file(struct buf *text, const char *variable, const char *usual)
{
	char *path = setting_path(variable);

	if (!path && setting_text("HOME"))
		path = path_join(setting_text("HOME"), usual);
	if (path)
		io_read_file(path, text, MIB);
	free(path);
}

void profile_read(struct profile *profile)
{
	*profile = (struct profile){ .name = "default" };
	if (setting_text("AWS_PROFILE"))
		profile->variable = "AWS_PROFILE";
	else if (setting_text("AWS_DEFAULT_PROFILE"))
		profile->variable = "AWS_DEFAULT_PROFILE";
	if (profile->variable)
		profile->name = setting_text(profile->variable);
	read_file(&profile->credentials, "AWS_SHARED_CREDENTIALS_FILE", ".aws/credentials");
	read_file(&profile->config, "AWS_CONFIG_FILE", ".aws/config");
}

void profile_free(struct profile *profile)
{
	buf_free(&profile->credentials);
	buf_free(&profile->config);
}

bool profile_exists(const struct profile *profile)
{
	return section_exists(in_credentials(profile)) || section_exists(in_config(profile));
}

bool profile_find(const struct profile *profile, const char *name, struct buf *value)
{
	struct span found = section_value(in_credentials(profile), "", name);

	if (!found.len)
		found = section_value(in_config(profile), "", name);
	buf_add_span(value, found);
	return found.len > 0;
}

void profile_find_in_block(const struct profile *profile, const char *block, const char *name,
			   struct buf *value)
{
	buf_add_span(value, section_value(in_config(profile), block, name));
}

bool profile_find_for_service(const struct profile *profile, const char *service, const char *name,
			      struct buf *value, struct buf *why)
{
	struct buf title = { 0 };
	bool ok = true;

	if (profile_find(profile, "services", &title)) {
		const struct section section = { .file = &profile->config,
						 .kind = "services",
						 .name = title.data };

		if (section_exists(section))
			buf_add_span(value, section_value(section, service, name));
		else
			ok = buf_fail(why, "AWS profile '%s': there is no section [services %s]",
				      profile->name, title.data);
	}
	buf_free(&title);
	return ok;
}

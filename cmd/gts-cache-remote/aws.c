#include "aws.h"

#include "base/io.h"
#include "base/path.h"
#include "base/setting.h"
#include "hmac.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

/* The text of the two files, and the profile's section in each. */
struct profile {
	struct buf texts[2], sections[2];
};

static struct span trimmed(const char *start, const char *end)
{
	while (start < end && isspace((uint8_t)*start))
		start++;
	while (end > start && isspace((uint8_t)end[-1]))
		end--;
	return span_from(start, (size_t)(end - start));
}

/* Append the value of a name in a section. With no name, only tell whether the section exists. */
static bool find_value(const char *text, const char *section, const char *name, struct buf *value)
{
	bool inside = false;

	text += span_starts(span_of(text), "\xef\xbb\xbf") ? 3 : 0;
	for (const char *end; *text; text = end + (*end != '\0')) {
		end = text + strcspn(text, "\n");

		struct span line = trimmed(text, end);
		const char *equals = memchr(text, '=', (size_t)(end - text)),
			   *close = memchr(text, ']', (size_t)(end - text));

		if (span_starts(line, "[") && close)
			inside = span_equal(trimmed(line.data + 1, close), span_of(section));
		if (inside && name && equals && span_equal(trimmed(text, equals), span_of(name)))
			buf_add_span(value, trimmed(equals + 1, end));
		if (inside && (!name || value->len))
			return true;
	}
	return false;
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

static bool profile_find(const struct profile *profile, const char *name, struct buf *value)
{
	return find_value(buf_string(&profile->texts[0]), profile->sections[0].data, name, value) ||
	       find_value(buf_string(&profile->texts[1]), profile->sections[1].data, name, value);
}

static bool take_variable(struct buf *value, const char *name)
{
	buf_add_string(value, setting_text(name) ? setting_text(name) : "");
	return value->len > 0;
}

/* The three parts of a credential come from one place. */
static void take_settings(struct aws *aws, const struct profile *profile)
{
	if (take_variable(&aws->key_id, "AWS_ACCESS_KEY_ID")) {
		take_variable(&aws->secret, "AWS_SECRET_ACCESS_KEY");
		take_variable(&aws->token, "AWS_SESSION_TOKEN");
	} else if (profile_find(profile, "aws_access_key_id", &aws->key_id)) {
		profile_find(profile, "aws_secret_access_key", &aws->secret);
		profile_find(profile, "aws_session_token", &aws->token);
	}
	if (!take_variable(&aws->region, "AWS_REGION") &&
	    !take_variable(&aws->region, "AWS_DEFAULT_REGION") &&
	    !profile_find(profile, "region", &aws->region))
		buf_add_string(&aws->region, "us-east-1");
	if (!take_variable(&aws->endpoint, "AWS_ENDPOINT_URL_S3") &&
	    !take_variable(&aws->endpoint, "AWS_ENDPOINT_URL"))
		profile_find(profile, "endpoint_url", &aws->endpoint);
}

bool aws_configure(struct aws *aws, struct buf *why)
{
	const char *chosen = setting_text("AWS_PROFILE"), *name = chosen ? chosen : "default";
	struct profile profile = { .texts = { { 0 } } };
	bool ok = true;

	read_file(&profile.texts[0], "AWS_SHARED_CREDENTIALS_FILE", ".aws/credentials");
	read_file(&profile.texts[1], "AWS_CONFIG_FILE", ".aws/config");
	buf_add_string(&profile.sections[0], name);
	buf_format(&profile.sections[1], "%s%s", strcmp(name, "default") == 0 ? "" : "profile ",
		   name);
	take_settings(aws, &profile);
	if (chosen && !aws->key_id.len && !profile_find(&profile, NULL, NULL))
		ok = buf_fail(
			why, "AWS_PROFILE: '%s' is in neither ~/.aws/credentials nor ~/.aws/config",
			chosen);
	else if (aws->key_id.len && !aws->secret.len)
		ok = buf_fail(why, "there is an access key id, but no AWS_SECRET_ACCESS_KEY");
	for (size_t i = 0; i < COUNT(profile.texts); i++) {
		buf_free(&profile.texts[i]);
		buf_free(&profile.sections[i]);
	}
	return ok;
}

void aws_free(struct aws *aws)
{
	buf_free(&aws->key_id);
	buf_free(&aws->secret);
	buf_free(&aws->token);
	buf_free(&aws->region);
	buf_free(&aws->endpoint);
}

/* What is already encoded stays so, and names the same objects as it always has. */
static void add_encoded(struct buf *url, const char *path)
{
	for (; *path; path++) {
		if (*path == '%' && isxdigit((uint8_t)path[1]) && isxdigit((uint8_t)path[2])) {
			buf_format(url, "%%%c%c", toupper((uint8_t)path[1]),
				   toupper((uint8_t)path[2]));
			path += 2;
		} else if (isalnum((uint8_t)*path) || strchr("-._~/", *path)) {
			buf_add_char(url, *path);
		} else {
			buf_format(url, "%%%02X", (uint8_t)*path);
		}
	}
}

void aws_add_base(struct buf *url, const struct aws *aws, const char *bucket)
{
	int len = (int)strcspn(bucket, "/");

	/* A dot in a bucket's name does not match the certificate for its own host. */
	if (aws->endpoint.len)
		buf_format(url, "%s%s%.*s", aws->endpoint.data,
			   *path_base(aws->endpoint.data) ? "/" : "", len, bucket);
	else if (memchr(bucket, '.', (size_t)len))
		buf_format(url, "https://s3.%s.amazonaws.com/%.*s", aws->region.data, len, bucket);
	else
		buf_format(url, "https://%.*s.s3.%s.amazonaws.com", len, bucket, aws->region.data);
	add_encoded(url, bucket + len);
}

/* The key is narrowed by each part of the scope in turn. */
static struct sha256 signature_of(const struct aws *aws, const char *scope, struct span text)
{
	struct buf key = { 0 };

	buf_format(&key, "AWS4%s", aws->secret.data);
	for (const char *part = scope; *part; part += strcspn(part, "/"), part += *part == '/') {
		struct sha256 next =
			hmac_sha256(buf_span(&key), span_from(part, strcspn(part, "/")));

		buf_resize(&key, 0);
		buf_add_span(&key, SUM_SPAN(next));
	}

	struct sha256 signature = hmac_sha256(buf_span(&key), text);

	buf_free(&key);
	return signature;
}

/* Every header so far is signed. They are in order, and in lower case. */
static void add_authorization(const struct aws *aws, const char *method, const char *path,
			      const char *date, struct sha256 body, struct strvec *headers)
{
	struct buf request = { 0 }, names = { 0 }, scope = { 0 }, text = { 0 };

	buf_format(&request, "%s\n%s\n\n", method, path);
	for (size_t i = 0; i < headers->len; i++) {
		const char *line = headers->items[i];
		int len = (int)strcspn(line, ":");

		buf_format(&request, "%.*s:%s\n", len, line, line + len + 2);
		buf_format(&names, "%s%.*s", i ? ";" : "", len, line);
	}
	buf_format(&request, "\n%s\n%s", names.data, sha256_hex(body).text);
	buf_format(&scope, "%.8s/%s/s3/aws4_request", date, aws->region.data);
	buf_format(&text, "AWS4-HMAC-SHA256\n%s\n%s\n%s", date, scope.data,
		   sha256_hex(sha256_of(buf_span(&request))).text);
	buf_fail(&request,
		 "Authorization: AWS4-HMAC-SHA256 Credential=%s/%s, SignedHeaders=%s, Signature=%s",
		 aws->key_id.data, scope.data, names.data,
		 sha256_hex(signature_of(aws, scope.data, buf_span(&text))).text);
	strvec_adopt(headers, buf_take(&request));
	buf_free(&names);
	buf_free(&scope);
	buf_free(&text);
}

static void add_header(struct strvec *headers, const char *name, struct span value)
{
	struct buf line = { 0 };

	buf_format(&line, "%s: %.*s", name, (int)value.len, value.data);
	strvec_adopt(headers, buf_take(&line));
}

void aws_sign(const struct aws *aws, const char *method, const char *url, struct sha256 body,
	      struct strvec *headers)
{
	const char *host = strstr(url, "://") ? strstr(url, "://") + 3 : url,
		   *path = host + strcspn(host, "/");
	char date[sizeof "20000101T000000Z"];
	time_t now = time(NULL);
	struct tm parts;

	strftime(date, sizeof date, "%Y%m%dT%H%M%SZ", gmtime_r(&now, &parts));
	add_header(headers, "host", span_from(host, (size_t)(path - host)));
	add_header(headers, "x-amz-content-sha256", span_of(sha256_hex(body).text));
	add_header(headers, "x-amz-date", span_of(date));
	if (aws->token.len)
		add_header(headers, "x-amz-security-token", buf_span(&aws->token));
	if (aws->key_id.len)
		add_authorization(aws, method, path, date, body, headers);
}

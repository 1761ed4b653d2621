#include "aws.h"

#include "base/path.h"
#include "base/setting.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <time.h>

/* The partitions of AWS that are not under amazonaws.com, by how their regions' names begin. */
static const struct {
	const char *prefix, *domain;
} partitions[] = {
	{ .prefix = "cn-", .domain = "amazonaws.com.cn" },    /* China */
	{ .prefix = "eusc-", .domain = "amazonaws.eu" },      /* the European Sovereign Cloud */
	{ .prefix = "us-iso-", .domain = "c2s.ic.gov" },      /* aws-iso */
	{ .prefix = "us-isob-", .domain = "sc2s.sgov.gov" },  /* aws-iso-b */
	{ .prefix = "eu-isoe-", .domain = "cloud.adc-e.uk" }, /* aws-iso-e */
	{ .prefix = "us-isof-", .domain = "csp.hci.ic.gov" }, /* aws-iso-f */
};

static bool take_variable(struct buf *value, const char *name)
{
	buf_add_string(value, setting_text(name) ? setting_text(name) : "");
	return value->len > 0;
}

/* The three parts of a credential come from one place. */
static void take_credentials(struct aws *aws, const struct profile *profile)
{
	if (take_variable(&aws->key_id, "AWS_ACCESS_KEY_ID")) {
		take_variable(&aws->secret, "AWS_SECRET_ACCESS_KEY");
		take_variable(&aws->token, "AWS_SESSION_TOKEN");
	} else if (profile_find(profile, "aws_access_key_id", &aws->key_id)) {
		profile_find(profile, "aws_secret_access_key", &aws->secret);
		profile_find(profile, "aws_session_token", &aws->token);
	}
}

static void take_region(struct aws *aws, const struct profile *profile)
{
	if (!take_variable(&aws->region, "AWS_REGION") &&
	    !take_variable(&aws->region, "AWS_DEFAULT_REGION") &&
	    !profile_find(profile, "region", &aws->region))
		buf_add_string(&aws->region, "us-east-1");
}

static void take_ca_bundle(struct aws *aws, const struct profile *profile)
{
	struct buf name = { 0 };

	if (take_variable(&name, "AWS_CA_BUNDLE") || profile_find(profile, "ca_bundle", &name)) {
		char *meant = user_path(name.data);

		buf_add_string(&aws->ca_bundle, meant ? meant : name.data);
		free(meant);
	}
	buf_free(&name);
}

static bool ignores_endpoints(const struct profile *profile)
{
	struct buf value = { 0 };

	if (!take_variable(&value, "AWS_IGNORE_CONFIGURED_ENDPOINT_URLS"))
		profile_find(profile, "ignore_configured_endpoint_urls", &value);
	bool ignores = strcasecmp(buf_string(&value), "true") == 0;

	buf_free(&value);
	return ignores;
}

/* Variables come before the files, and in each the setting for S3 before that for any service. */
static bool take_endpoint(struct aws *aws, const struct profile *profile, struct buf *why)
{
	if (ignores_endpoints(profile))
		return true;
	if (take_variable(&aws->endpoint, "AWS_ENDPOINT_URL_S3") ||
	    take_variable(&aws->endpoint, "AWS_ENDPOINT_URL"))
		return true;
	if (!profile_find_for_service(profile, "s3", "endpoint_url", &aws->endpoint, why))
		return false;
	if (!aws->endpoint.len)
		profile_find(profile, "endpoint_url", &aws->endpoint);

	/* The AWS tools need a plug-in for this form, but other stores tell their users to write
	 * it. */
	if (!aws->endpoint.len)
		profile_find_in_block(profile, "s3", "endpoint_url", &aws->endpoint);
	return true;
}

bool aws_configure(struct aws *aws, struct buf *why)
{
	struct profile profile;
	bool ok;

	profile_read(&profile);
	take_credentials(aws, &profile);
	take_region(aws, &profile);
	take_ca_bundle(aws, &profile);
	if (profile.variable && !aws->key_id.len && !profile_exists(&profile))
		ok = buf_fail(why, "%s: '%s' is in neither ~/.aws/credentials nor ~/.aws/config",
			      profile.variable, profile.name);
	else if (aws->key_id.len && !aws->secret.len)
		ok = buf_fail(why, "there is an access key id, but no AWS_SECRET_ACCESS_KEY");
	else
		ok = take_endpoint(aws, &profile, why);
	profile_free(&profile);
	return ok;
}

void aws_free(struct aws *aws)
{
	buf_free(&aws->key_id);
	buf_free(&aws->secret);
	buf_free(&aws->token);
	buf_free(&aws->region);
	buf_free(&aws->endpoint);
	buf_free(&aws->ca_bundle);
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

static const char *domain_of(const struct aws *aws)
{
	for (size_t i = 0; i < COUNT(partitions); i++)
		if (span_starts(buf_span(&aws->region), partitions[i].prefix))
			return partitions[i].domain;
	return "amazonaws.com";
}

void aws_add_base(struct buf *url, const struct aws *aws, const char *bucket)
{
	int len = (int)strcspn(bucket, "/");

	/* A dot in a bucket's name does not match the certificate for its own host. */
	if (aws->endpoint.len)
		buf_format(url, "%s%s%.*s", aws->endpoint.data,
			   *path_base(aws->endpoint.data) ? "/" : "", len, bucket);
	else if (memchr(bucket, '.', (size_t)len))
		buf_format(url, "https://s3.%s.%s/%.*s", aws->region.data, domain_of(aws), len,
			   bucket);
	else
		buf_format(url, "https://%.*s.s3.%s.%s", len, bucket, aws->region.data,
			   domain_of(aws));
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

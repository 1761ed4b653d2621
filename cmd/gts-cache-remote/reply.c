#include "reply.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

enum { LONGEST_WORD = 48 };

static void add_word(struct buf *out, struct span text)
{
	for (size_t i = 0; i < SMALLER(text.len, LONGEST_WORD) &&
			   (isalnum((uint8_t)text.data[i]) || text.data[i] == '-');
	     i++)
		buf_add_char(out, text.data[i]);
}

void reply_take_header(struct reply *reply, struct span line)
{
	static const char name[] = "x-amz-bucket-region: ";

	if (!reply->region.len && line.len > strlen(name) &&
	    strncasecmp(line.data, name, strlen(name)) == 0)
		add_word(&reply->region, span_after(line, strlen(name)));
}

void reply_take_body(struct reply *reply, struct span bytes)
{
	buf_add(&reply->body, bytes.data, SMALLER(bytes.len, 4 * KIB - reply->body.len));
}

void reply_explain(struct buf *message, const struct reply *reply, long status,
		   const struct aws *aws)
{
	const char *code = strstr(buf_string(&reply->body), "<Code>");

	if (code) {
		buf_add_string(message, " (");
		add_word(message, span_of(code + strlen("<Code>")));
		buf_add_char(message, ')');
	}
	if (reply->region.len && strcmp(reply->region.data, aws->region.data) != 0)
		buf_format(message, "; the bucket is in %s, so set AWS_REGION to that",
			   reply->region.data);
	else if (!aws->key_id.len && (status == 401 || status == 403))
		buf_add_string(
			message,
			"; there are no credentials in AWS_ACCESS_KEY_ID or ~/.aws/credentials");
}

void reply_free(struct reply *reply)
{
	buf_free(&reply->body);
	buf_free(&reply->region);
}

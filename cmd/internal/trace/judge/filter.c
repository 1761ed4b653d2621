#include "trace/judge/filter.h"

#include "protocol.h"
#include "trace/watch/calls.h"

#include <errno.h>
#include <linux/audit.h>
#include <linux/filter.h>
#include <linux/seccomp.h>

/* Both machines are little-endian, so a load at the start of a field gives its low half. */
#define LOAD_AT(offset) BPF_STMT(BPF_LD | BPF_W | BPF_ABS, (uint32_t)(offset))
#define LOAD(field) LOAD_AT(offsetof(struct seccomp_data, field))
#define SKIP_IF(test, value, yes, no) BPF_JUMP(BPF_JMP | (test) | BPF_K, (uint32_t)(value), yes, no)
#define RETURN(action) BPF_STMT(BPF_RET | BPF_K, action)
#define GO_TO_STOP BPF_STMT(BPF_JMP | BPF_JA, 0) /* filter_build() fills in how far that is */
#define APPEND(program, ...) \
	buf_add(program, (const struct sock_filter[]){ __VA_ARGS__ }, \
		sizeof((const struct sock_filter[]){ __VA_ARGS__ }))

/* With more than this, every use of a descriptor is stopped at. */
enum { MOST_DESCRIPTORS = 32 };

static size_t argument_offset(const struct call *call)
{
	return offsetof(struct seccomp_data, args) + sizeof(uint64_t) * (call->when.argument - 1U);
}

static void add_descriptor_rule(struct buf *program, const struct call *call,
				const struct inherited_fds *inherited)
{
	const size_t count = inherited->len;

	if (count > MOST_DESCRIPTORS) {
		APPEND(program, SKIP_IF(BPF_JEQ, call->number, 0, 1), GO_TO_STOP);
		return;
	}
	APPEND(program, SKIP_IF(BPF_JEQ, call->number, 0, (uint8_t)(count + 3)),
	       LOAD_AT(argument_offset(call)));
	for (size_t i = 0; i < count; i++)
		APPEND(program, SKIP_IF(BPF_JEQ, inherited->items[i].fd, (uint8_t)(count - 1 - i),
					i + 1 == count));
	APPEND(program, GO_TO_STOP, LOAD(nr));
}

static bool is_needed(const struct call *call, const struct filter_needs *needs)
{
	switch (call->operation) {
	case OP_USE_DESCRIPTOR:
		return needs->inherited->len > 0;
	case OP_READ_INPUT:
		return needs->has_terminal;
	case OP_WAIT:
		return needs->watches_waits;
	case OP_TUNE_STREAM:
		return needs->has_file_like_pipes;
	default:
		return true;
	}
}

static void add_rule(struct buf *program, const struct call *call,
		     const struct inherited_fds *inherited)
{
	const struct sock_filter stop = GO_TO_STOP, refuse = RETURN(SECCOMP_RET_ERRNO | ENOSYS);
	const struct sock_filter action = call->operation == OP_REFUSED ? refuse : stop;
	const bool equal = call->when.test != TEST_DIFFERENT;

	if (!call->when.argument)
		APPEND(program, SKIP_IF(BPF_JEQ, call->number, 0, 1), action);
	else if (call->operation == OP_USE_DESCRIPTOR)
		add_descriptor_rule(program, call, inherited);
	else
		APPEND(program, SKIP_IF(BPF_JEQ, call->number, 0, 5),
		       LOAD_AT(argument_offset(call)),
		       BPF_STMT(BPF_ALU | BPF_AND | BPF_K, condition_mask(&call->when)),
		       SKIP_IF(BPF_JEQ, call->when.value, !equal, equal), action, LOAD(nr));
}

/* The address is tested last, so that the kernel can tell which calls never need the filter. */
void filter_build(struct buf *program, const struct filter_needs *needs)
{
	const uint64_t gate = GATE_ADDRESS + GATE_RETURN;

	APPEND(program, LOAD(arch), SKIP_IF(BPF_JEQ, NATIVE_ARCH, 1, 0),
	       RETURN(SECCOMP_RET_USER_NOTIF), LOAD(nr), SKIP_IF(BPF_JGT, LAST_KNOWN_CALL, 0, 1),
	       RETURN(SECCOMP_RET_USER_NOTIF));
	for (size_t i = 0; i < call_count; i++)
		if (is_needed(&calls[i], needs))
			add_rule(program, &calls[i], needs->inherited);
	APPEND(program, RETURN(SECCOMP_RET_ALLOW));

	struct sock_filter *code = (struct sock_filter *)program->data;
	const size_t stop = program->len / sizeof *code;

	for (size_t i = 0; i < stop; i++)
		if (code[i].code == (BPF_JMP | BPF_JA))
			code[i].k = (uint32_t)(stop - i - 1);
	if (needs->has_gate)
		APPEND(program, LOAD(instruction_pointer), SKIP_IF(BPF_JEQ, gate, 0, 3),
		       LOAD_AT(offsetof(struct seccomp_data, instruction_pointer) + 4),
		       SKIP_IF(BPF_JEQ, gate >> 32, 0, 1), RETURN(SECCOMP_RET_ALLOW));
	APPEND(program, RETURN(SECCOMP_RET_USER_NOTIF));
}

#!/bin/sh
# Holes stay holes, and zeros that were written stay written.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"

script='truncate -s 16M holes; echo middle | dd of=holes bs=1 seek=5000000 conv=notrunc status=none'
layout() { if [ "$(du -sk "$1" | cut -f1)" -lt 4096 ]; then echo sparse; else echo dense; fi; }

begin 'the bare command'
sh -c "$script" && cp holes "$SCRATCH/wanted"
needs 'a file system with holes' test "$(layout holes)" = sparse

for option in --restore=copy --restore=hardlink --compress; do
	begin "$option"
	if ! rc "$option" true 2>/dev/null; then
		skip 'no libzstd'
		continue
	fi
	rc "$option" -p holes counted sh -c "$script"
	is "$(layout "$GTS_CACHE_DIR")" sparse 'the cache keeps the holes'
	rc "$option" -p zeros counted sh -c "cat <'$SCRATCH/wanted' | cat >zeros"
	rm holes zeros
	rc "$option" -p zeros counted sh -c "cat <'$SCRATCH/wanted' | cat >zeros"
	rc "$option" -p holes counted sh -c "$script"
	is "$(layout holes) $(layout zeros)" 'sparse dense' 'two files with one blob come back as each was'
	ok 'with their content' sh -c "cmp holes '$SCRATCH/wanted' && cmp zeros holes"
	ran 2
done

begin 'a remote'
if have gts-cache-remote; then
	export GTS_CACHE_REMOTE="file://$CASE/remote" GTS_CACHE_REMOTE_MODE=read-write
	rc -p holes counted sh -c "$script"
	await sh -c "rm -rf holes '$CASE/other' && find '$CASE/remote/ac' -type f | grep -q ."
	rc --cache-dir "$CASE/other" -p holes counted sh -c "$script"
	is "$(layout holes) $(layout "$CASE/other")" 'sparse sparse' 'gives back the holes'
	ok 'and the content' cmp holes "$SCRATCH/wanted"
	ran 1
else
	skip 'needs gts-cache-remote'
fi

finish

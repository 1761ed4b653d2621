#!/bin/sh
# File systems with cached attributes and a clock of their own. bindfs stands in for NFS.
# shellcheck disable=SC2016 source=t/lib.sh
if [ -z "${PRIVATE_MOUNTS-}" ] && unshare -m true 2>/dev/null; then
	PRIVATE_MOUNTS=1 exec unshare -m "$0"
fi
. "$(dirname "$0")/lib.sh"

needs 'root, FUSE and bindfs' test -n "${PRIVATE_MOUNTS-}" -a -w /dev/fuse -a -x "$(command -v bindfs)"
at_exit() { for point in "$SCRATCH"/*/work/t; do umount -l "$point"; done; }
# serve OPTION...: show the directory server as t.
serve() { mkdir server t && bindfs "$@" server t; }

begin 'cached attributes'
serve -o attr_timeout=600,entry_timeout=600
mkdir server/tree && { seq 9999 && echo 1; } >server/f
for n in $(seq 20); do echo 1 >"server/tree/$n"; done
settle server/tree/20
ask() {
	{
		rc counted tail -n 1 t/f
		rc counted tail -n 1 <t/f
		rc -d t/tree counted sh -c 'cat t/tree/7'
		rc --modtime t/f counted sh -c 'tail -n 1 ./t/f'
	} | tr -d '\n'
}
is "$(ask; ask)" 11111111 'do not prevent a hit'
ran 4
echo t/tree/7 | xargs-cached grep -q 1
{ seq 9999 && echo 2; } >server/f && echo 2 >server/tree/7
is "$(ask)" 2222 'nor hide a change'
echo t/tree/7 | try xargs-cached grep -q 1
gave 123 ''

# With --ctime-from-mtime, a file that stamp has touched looks as if the server's clock were off.
for skew in '1 hour ago' '1 hour'; do
	for depfile in d t/d; do
		begin "a clock at $skew, and the depfile $depfile"
		serve --ctime-from-mtime -o attr_timeout=0,entry_timeout=0
		printf '#!/bin/sh\ntouch -d "%s" "$@"\n' "$skew" >stamp && chmod +x stamp
		echo 1 >server/h && touch -d "$skew 1 minute ago" server/h
		script="cat t/h; test ! -e edit || { echo 2 >server/h; ./stamp server/h; }; echo 'o: t/h' >$depfile; ./stamp $depfile"
		[ $depfile != d ] || script=${script%;*}
		show() { rc --depfile $depfile counted sh -c "$script"; }
		: >edit && show >/dev/null && rm edit
		is "$(show)" 2 'an edit during the run is noticed'
		echo 3 >server/h && touch -d "$skew 1 minute ago" server/h
		is "$(show; show)" "$(printf '3\n3')" 'and a file that holds still hits'
		ran 3
	done
done

begin 'a depfile beside its inputs'
serve
echo 1 >server/h && settle server/h
for _ in 1 2; do rc --depfile t/d counted sh -c 'echo "o: t/h" >t/d'; done
ran 1 'is stored at once'

begin 'a traced run'
if can_trace; then
	serve --ctime-from-mtime -o attr_timeout=600
	for content in 1 1 2; do
		echo $content >server/h && touch -d '1 hour' server/h
		try rc -v --trace cat t/h
		is "$(cat "$OUT"):$(grep -c 'not stored' "$ERR")" $content:0 'is right, and stored'
	done
else
	skip 'cannot trace'
fi

finish

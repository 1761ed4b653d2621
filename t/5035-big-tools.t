#!/bin/sh
# Tools that keep caches of their own hit on their second run in a fresh checkout. Needs LONG=1.
rust=$(rustc --print sysroot 2>/dev/null) # a launcher would look for it in HOME
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"
[ -n "${LONG-}" ] || { echo '1..0 # SKIP needs LONG=1' && exit; }
# shellcheck source=t/traced.sh
. "$TOP/t/traced.sh"

unset PYTHONDONTWRITEBYTECODE
export GOFLAGS=-mod=mod GOPROXY=off GOTOOLCHAIN=local CARGO_NET_OFFLINE=true
export npm_config_update_notifier=false npm_config_offline=true
export UNSEEN='__pycache__|\.(pytest|mypy)_cache|/incremental|rustc_info' UNCOMPARED='doctree|\.pickle|^\./target/(?!debug/demo$)'

# tool FILE COMMAND [VERDICTS]: it hits on a second run, and is right after an edit of FILE and its undoing.
# That last run hits too, unless the tool goes by times or by its earlier output.
tool() {
	have "${2%% *}" || { skip "no ${2%% *}" && return; }
	find . -exec touch -d @1012345678 {} +
	got=$(cd .. && twins "$PWD/work" ":
:
sed -i s/41/420/ $1
sed -i s/420/41/ $1" "$2" 2>&1)
	# shellcheck disable=SC2254
	case $got in ${3:-mhmh}) is yes yes "$2" ;; *) is "$got" "${3:-mhmh}" "$2" ;; esac
}

begin Python
printf '"""Says 41."""\n\n\ndef answer() -> int:\n    return 41\n' >demo.py
printf 'import demo\n\n\ndef test_it(tmp_path):\n    (tmp_path / "f").write_text("x")\n    assert demo.answer() < 1000\n' >test_demo.py
mkdir doc && : >doc/conf.py && printf 'Demo\n====\n\nIt is 41.\n' >doc/index.rst
tool demo.py 'pytest-3 -q --tb=no'
tool demo.py 'mypy demo.py'
tool demo.py 'flake8 demo.py'
tool demo.py 'black -q --check demo.py' 'mhm?'
tool doc/index.rst 'sphinx-build -q doc html' 'mhm?'

begin Go
printf 'module demo\n\ngo 1.19\n' >go.mod
printf 'package main\n\nfunc answer() int { return 41 }\nfunc main()       { println(answer()) }\n' >main.go
printf 'package main\n\nimport "testing"\n\nfunc TestIt(t *testing.T) {\n\tif answer() < 0 {\n\t\tt.Fail()\n\t}\n}\n' >main_test.go
tool main.go 'go build' 'mhm?'
tool main.go 'go vet'
tool main.go 'go test -count=1'

begin Rust
case $rust in '' | /usr) ;; *) PATH=$rust/bin:$PATH ;; esac
mkdir src && printf '[package]\nname = "demo"\nversion = "0.1.0"\n' >Cargo.toml
echo 'fn main() { println!("41"); }' >src/main.rs
tool src/main.rs 'rustc src/main.rs'
tool src/main.rs 'cargo build -q' 'mhm?'

begin JavaScript
echo 'export const n: number = 41;' >demo.ts && echo 'console.log(41);' >demo.js
echo 'module.exports = [{ rules: { "no-magic-numbers": ["warn", { ignore: [41] }] } }];' >eslint.config.js
echo '{ "name": "demo", "scripts": { "demo": "node demo.js" } }' >package.json
# A script of the project under Node would wait for a second run.
export GTS_CACHE_TRUST='*'
tool demo.js 'node demo.js'
tool demo.js 'npm run demo'
[ -n "${UNAIDED-}" ] || unset GTS_CACHE_TRUST
tool demo.ts 'tsc --outDir dist demo.ts'
tool demo.js 'eslint demo.js'
tool demo.js 'prettier demo.js'
tool demo.ts 'esbuild --log-level=error --bundle --outfile=dist/demo.js demo.ts'

finish

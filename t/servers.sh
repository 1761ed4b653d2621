# shellcheck shell=sh
# Real servers on loopback, for the tests and the benchmarks. Set TOP first; call stop_servers last.
servers=
export no_proxy='*'

free_port() {
	perl -MIO::Socket::INET -e 'print IO::Socket::INET->new(Listen => 1, LocalAddr => "127.0.0.1")->sockport'
}

# listening PORT: wait until the server that was just put in the background is.
listening() {
	servers="$servers $!"
	"$TOP/t/tools/await" perl -MIO::Socket::INET -e "IO::Socket::INET->new('127.0.0.1:$1') or exit 1"
}

# start_nginx DIR: run contrib's configuration there. Sets HTTP and HTTPS, and writes DIR/netrc.
start_nginx() {
	port=$(free_port) tls_port=$(free_port)
	HTTP=http://127.0.0.1:$port HTTPS=https://127.0.0.1:$tls_port
	export HTTP HTTPS
	mkdir -p "$1/data"
	sed "s/:8080/:$port/; s/:8443/:$tls_port/" "$TOP/contrib/remote/nginx.conf" >"$1/nginx.conf"
	echo "ci:$(openssl passwd -1 hunter2)" >"$1/htpasswd"
	echo 'machine 127.0.0.1 login ci password hunter2' >"$1/netrc"
	openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=test \
		-addext subjectAltName=IP:127.0.0.1 -keyout "$1/key.pem" -out "$1/cert.pem" 2>/dev/null
	# nginx 1.18 has no -e, and opens the system's log until it has read its configuration.
	early_log=$(PATH=$PATH:/usr/sbin nginx -h 2>&1 | sed -n 's/^ *-e .*/-eerror.log/p')
	PATH=$PATH:/usr/sbin nginx -p "$1/" -c nginx.conf ${early_log:+"$early_log"} -g 'daemon off; master_process off;' &
	listening "$tls_port"
}

# start_s3 DIR: serve the bucket "cache" from there, and set the AWS variables to suit.
start_s3() {
	port=$(free_port)
	s3rver --silent --address 127.0.0.1 --port "$port" --directory "$1" --configure-bucket cache >/dev/null 2>&1 &
	listening "$port"
	export AWS_ENDPOINT_URL="http://127.0.0.1:$port" AWS_ACCESS_KEY_ID=S3RVER AWS_SECRET_ACCESS_KEY=S3RVER
}

stop_servers() {
	for server in $servers; do
		kill "$server" && { wait "$server" || :; }
	done 2>/dev/null
	servers=
}

#!/bin/sh
# The variables and files of the AWS tools mean here what they mean there.
# shellcheck source=t/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=t/servers.sh
. "$TOP/t/servers.sh"
at_exit() { stop_servers; }
needs 'a build with libcurl' test -x "$BUILD/bin/gts-cache-remote"

# Every host but loopback is behind a proxy that logs its name and refuses, so none is contacted.
LOG=$SCRATCH/requests KEY=$(printf '%040d' 1)
port=$(free_port)
bad-server "$port" "$LOG" 'HTTP/1.1 403 No|Content-Length: 0|Connection: close||' &
listening "$port"
export https_proxy="http://127.0.0.1:$port" no_proxy=127.0.0.1 GTS_CACHE_REMOTE=s3://bucket GTS_CACHE_REMOTE_TIMEOUT=30s
export AWS_CONFIG_FILE=config AWS_SHARED_CREDENTIALS_FILE=credentials
unset CURL_CA_BUNDLE SSL_CERT_FILE

# config LINE...: write that file. pull [VARIABLE=VALUE]...: try one request.
config() { printf '%s\n' "$@" >config; }
pull() {
	: >"$LOG"
	try env "$@" gts-cache-remote pull "$KEY"
}

# goes_to WHERE WHAT [VARIABLE=VALUE]...: the one request is for that host, or that endpoint's host.
goes_to() {
	where=$1 what=$2
	shift 2
	pull "$@"
	is "$(sed -n 's/^CONNECT \(.*\):443 .*/\1/p' "$LOG")" "$where" "$what"
}
amazon=bucket.s3.us-east-1.amazonaws.com

begin 'the endpoint'
config '[services near]' 'sqs =' '  endpoint_url = https://sqs.test' 's3 =' '  endpoint_url = https://service.test' \
	'sts =' '  endpoint_url = https://sts.test' \
	'[services other]' 'endpoint_url = https://bare.test' 'sqs =' '  endpoint_url = https://sqs.test' \
	'[default]' 'services = near' 'endpoint_url = https://profile.test' \
	'[profile other]' 'services = other' 'endpoint_url = https://profile.test' \
	'[profile typo]' 'services = nera' '[profile own]' 's3 =' '  endpoint_url = https://block.test' \
	'[profile deaf]' 'services = near' 'ignore_configured_endpoint_urls = true'
goes_to s3.test 'is first that of the variable for S3' AWS_ENDPOINT_URL_S3=https://s3.test AWS_ENDPOINT_URL=https://any.test
goes_to any.test 'then of the general one' AWS_ENDPOINT_URL=https://any.test
goes_to block.test "in the end, that of the profile's own block" AWS_PROFILE=own
goes_to service.test 'then of the services section'
goes_to profile.test 'then of the profile' AWS_PROFILE=other
goes_to '' 'is not guessed if the section is missing' AWS_PROFILE=typo
said 'no section \[services nera\]'
goes_to $amazon 'is ignored if a variable says so' AWS_IGNORE_CONFIGURED_ENDPOINT_URLS=TRUE AWS_ENDPOINT_URL_S3=https://s3.test
goes_to $amazon 'or the profile' AWS_PROFILE=deaf AWS_ENDPOINT_URL=https://any.test
goes_to service.test 'which the variable overrides' AWS_PROFILE=deaf AWS_IGNORE_CONFIGURED_ENDPOINT_URLS=false

begin 'the profile'
config '[profile default]' 'endpoint_url = https://long.test' '[default]' 'endpoint_url = https://short.test' \
	'[profile  one ]' 'endpoint_url = https://one.test' '[profile "number two"]' 'endpoint_url = https://two.test' \
	'[three]' '[profilethree]' '[services three]'
goes_to long.test '[profile default] comes before [default]'
goes_to one.test 'may be named by AWS_DEFAULT_PROFILE' AWS_DEFAULT_PROFILE=one
goes_to two.test 'but AWS_PROFILE comes first' AWS_DEFAULT_PROFILE=one AWS_PROFILE='number two'
pull AWS_DEFAULT_PROFILE=three
said "AWS_DEFAULT_PROFILE: 'three' is in neither"
config '[default]' 'endpoint_url = https://short.test' '[profile default]' 'output = json'
goes_to $amazon 'the two defaults are not merged'
printf '[default]\nendpoint_url = https://credentials.test\n[profile default]\nendpoint_url = https://no.test\n' >credentials
goes_to credentials.test 'the credentials come first, and have no prefix'

begin 'the syntax'
while IFS='|' read -r what text; do
	printf '%b' "$text" >config
	goes_to bucket.s3.eu-west-3.amazonaws.com "$what"
done <<'END'
upper case|[default]\nREGION = eu-west-3
a block before|[default]\nsts =\n  region = no\n\n# more\n\tendpoint_url = https://no.test\nregion = eu-west-3\n
a block after|[default]\nregion = eu-west-3\ns3 = ; tuning\n  region = no\n
a block ends with its section|[profile a]\ns3 =\n[default]\n  region = eu-west-3\n
all indented|  [default]\n  sts =\n    endpoint_url = https://no.test\n  region = eu-west-3\n
comments|[default]; mine [x]\nregion = eu-west-3 # Paris\n#region = no\n ;region = no\n
CRLF and a BOM|\0357\0273\0277[default]\r\nsts =\r\n  endpoint_url = https://no.test\r\n\r\nregion=eu-west-3\r\n
the last value|[default]\nregion = no\n[profile a]\n[default]\nregion: eu-west-3\n[profile b]\nregion = no\n
END
printf '[default]\nAWS_ACCESS_KEY_ID = a#b;c\nAWS_SECRET_ACCESS_KEY = key\n' >credentials
pull AWS_ENDPOINT_URL="$https_proxy"
ok 'a value may hold the signs of a comment' grep -q 'Credential=a#b;c/' "$LOG"

begin 'the partitions'
while read -r region domain; do
	goes_to "bucket.s3.$region.$domain" "$region" AWS_REGION="$region"
done <<'END'
ca-central-1 amazonaws.com
us-gov-west-1 amazonaws.com
cn-northwest-1 amazonaws.com.cn
eusc-de-east-1 amazonaws.eu
us-iso-east-1 c2s.ic.gov
us-isob-east-1 sc2s.sgov.gov
eu-isoe-west-1 cloud.adc-e.uk
us-isof-south-1 csp.hci.ic.gov
END
goes_to s3.cn-north-1.amazonaws.com.cn 'a bucket with a dot' AWS_REGION=cn-north-1 GTS_CACHE_REMOTE=s3://my.bucket

begin 'certificates'
if PATH=$PATH:/usr/sbin have nginx; then
	start_nginx "$HOME/nginx"
	cert=$HOME/nginx/cert.pem
	openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=other -keyout other.key -out other.pem 2>/dev/null
	rc --local seq 5 >/dev/null
	KEY=$(gts-cache-list -q)
	GTS_CACHE_REMOTE=$HTTP/bucket NETRC=$HOME/nginx/netrc gts-cache-remote push "$KEY"
	export AWS_ENDPOINT_URL="$HTTPS"
	pull
	said certificate
	pull AWS_CA_BUNDLE="$cert" CURL_CA_BUNDLE=other.pem
	gave 0 ''
	pull CURL_CA_BUNDLE="$cert"
	gave 0 ''
	config '[default]' 'ca_bundle = ~/nginx/cert.pem'
	pull
	gave 0 ''
	pull AWS_CA_BUNDLE=other.pem
	said certificate
	pull AWS_CA_BUNDLE=missing.pem
	said missing.pem
	pull AWS_CA_BUNDLE="$cert" GTS_CACHE_REMOTE="$HTTPS/bucket"
	said certificate
else
	skip 'needs nginx'
fi

finish

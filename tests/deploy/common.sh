# Shared by the scripts beside it, which need jq and the binary from deploy/build-static.
set -euo pipefail
root=$(realpath "$(dirname "$0")/../..")
dpolar=$root/dist/dpolar
scratch=$(mktemp -d)
cd "$scratch"

# One point that outlasts any test.
cat >soak.toml <<'TOML'
source_length = 128
channel_length = 256
k = 77
p = 0.07
list_size = 8
ebn0_db = 1
frame_errors = 1e6
max_frames = 1e12
TOML

# Retries a command until it succeeds. Only a hang reaches the limit.
wait_for() {
    local deadline=$((SECONDS + 240))
    until "$@" >/dev/null 2>&1; do
        ((SECONDS < deadline)) || { echo "gave up waiting for: $*" >&2; exit 1; }
        sleep 0.2
    done
}

# These take the cluster's address from the environment.
frames() { "$dpolar" status --json | jq -e '.sweeps[0].curves[0].points[0].frames'; }
has_frames_beyond() { (($(frames) > $1)); }
has_workers() { "$dpolar" workers --json | jq -e "[.workers[] | select(.state == \"working\")] | length == $1"; }

counts() { jq -c '.sweeps[0].curves[0].points[0] | [.state, .frames, .frame_errors, .bit_errors, .beam_loss]'; }

# Holds the counts on standard input against an undisturbed run of that many frames.
assert_undisturbed() {
    local disturbed undisturbed
    disturbed=$(counts)
    undisturbed=$(env -u DPOLAR_TOKEN_FILE "$dpolar" run soak.toml --max-frames "$1" --store undisturbed --json 2>/dev/null | counts)
    echo "disturbed: $disturbed, undisturbed: $undisturbed"
    [[ $disturbed == "$undisturbed" && $disturbed == '["done",'* ]]
}

#!/bin/sh
# Runs in /var/lib/dezent, and gets the charging station its seat in the market.
set -eu
[ ! -f depot/credentials.json ] || exit 0

member() { dezent member "$@" --group market-square --config grid/host-1/dezent.toml; }

# If an earlier start broke off, the member is there and needs only a token.
token=$(member add depot --limit-kw 22) || token=$(member token depot)
dezent agent --join "$token" --state depot

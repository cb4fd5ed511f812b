#!/bin/sh
# Runs in /var/lib/dezent before each start, and makes what is missing.
set -eu
umask 077

[ -d grid ] || dezent init --scenario village --hosts 3 --address 'host-{}' --trial \
    --database postgres://dezent@postgres/dezent

# Where compose.yaml publishes each host's console.
for n in 1 2 3; do
    config=grid/host-$n/dezent.toml
    grep -q '^\[console\]' $config || printf '\n[console]\nurl = "https://localhost:945%s"\n' $n >>$config
done

# All processes take one token for their metrics. Prometheus gets it on a volume without the keys.
[ -s grid/metrics-token ] || head -c 18 /dev/urandom | base64 >grid/metrics-token
mkdir -p charging
for folder in grid/host-*/state/keys charging; do
    cp grid/metrics-token "$folder"
done
chmod 755 /var/lib/dezent-metrics
install -m 644 grid/metrics-token /var/lib/dezent-metrics

mkdir -p passwords
for user in recommender imbalance mechanism depot roof flats car1; do
    [ -s "passwords/$user" ] || head -c 18 /dev/urandom | base64 >"passwords/$user"
done

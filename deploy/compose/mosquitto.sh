#!/bin/sh
# Starts the broker with the config of deploy/mosquitto, for the other containers too.
set -eu
umask 077
cd "$(mktemp -d)"

for file in /var/lib/dezent/passwords/*; do
    echo "${file##*/}:$(cat "$file")"
done >users
mosquitto_passwd -U users
cp /etc/dezent/mosquitto/acl .
sed 's/^listener 1883 .*/listener 1883/' /etc/dezent/mosquitto/mosquitto.conf >mosquitto.conf

# The broker gives up root before it reads them.
chown -R mosquitto:mosquitto .
exec mosquitto -c mosquitto.conf

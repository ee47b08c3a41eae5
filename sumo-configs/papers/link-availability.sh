# shellcheck shell=bash disable=SC2034
short=(--set duration=5)
for name in link-availability{,-highway,-roads}; do study "$name"; done

# shellcheck shell=bash disable=SC2034
short=(--set duration=3)
for name in relay-ack{,-speed,-rate,-control,-open,-load,-fading,-roads,-roads-hold}; do study "$name"; done

# shellcheck shell=bash disable=SC2034
study lla
short=(--set duration=15 --set flow.stop=14)
study lla-packets

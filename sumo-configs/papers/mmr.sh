# shellcheck shell=bash disable=SC2034
short=(--set duration=8 --set flow.start=4 --set flow.stop=7)
study mmr-open
study mmr-slow
short+=(--vary "mobility.max_speed=5,20")
study mmr
study mmr-error

# shellcheck shell=bash disable=SC2034
short=(--set duration=5 --vary "mobility.density=25" --vary "flow.rate=2")
city_study streetwise

# shellcheck shell=bash disable=SC2034
short=(--set duration=5 --vary "mobility.density=25")
city_study streetwise
city_study streetwise-parts
short=(--set duration=5)
city_study streetwise-stress
short=(--set duration=8 --vary "mobility.per_km=5")
study streetwise-highway

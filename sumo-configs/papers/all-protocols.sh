# shellcheck shell=bash disable=SC2034
short=(--set duration=5 --vary "mobility.density=25,50")
city_study all-protocols
figure all-protocols on_time_ratio-1
figure all-protocols channel_busy_ratio-1
short=(--set duration=5 --vary "flow.to=random")
city_study all-protocols-causes
short=(--set duration=8 --vary "mobility.per_km=5")
study all-protocols-highway

# shellcheck shell=bash disable=SC2034
short=(--set duration=5 --vary "mobility.density=25,50")
city_study all-protocols
city_study all-protocols-causes
figure all-protocols delivery_ratio
figure all-protocols on_time_ratio
figure all-protocols channel_busy_ratio

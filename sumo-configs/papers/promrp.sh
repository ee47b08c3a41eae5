# shellcheck shell=bash disable=SC2034,SC2154
short=(--set duration=12 --set mobility.warmup=0)
city_study promrp-training-busy
short+=(--vary mobility.density=50)
city_study promrp
city_study promrp-open
city_study promrp-city
city_study promrp-training

# `fit` also ends with 1 when the data support no curve, as a short run's may not. It still writes the bins then.
for training in promrp-training{-busy,}; do
  fit=$out/$training/fit
  rm -rf -- "$fit"
  "$ROADCAST" fit "$out/$training" || [[ -s $fit/bins.csv ]]
done
if [[ -s $fit/curves.toml ]]; then
  mapfile -t curves < <(sed -n '/^\[epromrp]/q; s/^\([a-z0-9_]*\) = /--set=promrp.\1=/p' "$fit/curves.toml")
  city_study promrp-fitted "${curves[@]}"
elif $is_short; then
  city_study promrp-fitted
fi

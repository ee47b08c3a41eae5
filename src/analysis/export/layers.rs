//! What each layer holds, as GeoJSON features (RFC 7946).

use crate::base::Vec2;
use crate::map::Projection;
use crate::network::records::Outcome;
use crate::output::places::{Coverage, IncidentPlace, MapData, Tally};
use crate::output::sample::{Place, position};
use anyhow::Result;
use serde_json::{Value, json};

pub(super) struct Layer {
    pub name: String,
    pub description: String,
    pub features: Vec<Value>,
}

pub(super) fn layers(
    data: &MapData,
    projection: &Projection,
    placed: &[String],
) -> Result<Vec<Layer>> {
    let (map, mut layers) = (Mapper { data, projection }, Vec::new());
    let mut add = |name: String, description: &str, features: Vec<Value>| {
        let description = description.to_owned();
        layers.push(Layer { name, description, features });
    };
    add("units".into(), "The roadside units", map.units(placed)?);
    for coverage in &data.protocols {
        let name = |what: &str| format!("{what}-{}", coverage.protocol);
        add(name("streets"), "The packets sent from each street", map.streets(coverage)?);
        if !coverage.squares.cells.is_empty() {
            let description = "The packets sent by units or off the streets";
            add(name("squares"), description, map.squares(coverage)?);
        }
        add(name("losses"), "Where the last copies of lost packets ended", map.losses(coverage)?);
    }
    add("incidents".into(), "Where vehicles stopped", map.incidents()?);
    Ok(layers)
}

struct Mapper<'a> {
    data: &'a MapData,
    projection: &'a Projection,
}

impl Mapper<'_> {
    /// Seven decimals are a centimetre.
    fn degrees(&self, at: Vec2) -> Result<[f64; 2]> {
        let (lon, lat) = self.projection.to_lon_lat(at)?;
        Ok([lon, lat].map(|degrees| rounded(degrees, 7)))
    }

    fn line(&self, points: &[Vec2]) -> Result<Vec<[f64; 2]>> {
        points.iter().map(|&at| self.degrees(at)).collect()
    }

    fn point(&self, at: Place, properties: Value) -> Result<Value> {
        Ok(feature("Point", json!(self.degrees(position(at))?), properties))
    }

    fn units(&self, placed: &[String]) -> Result<Vec<Value>> {
        let units = self.data.units.iter().map(|unit| {
            let (name, street, Vec2 { x, y }) =
                (&unit.name, or_null(&unit.street), position(unit.place));
            let properties = json!({
                "name": name, "street": street, "height_m": unit.height_m, "x": x, "y": y,
                "rank": placed.iter().position(|it| it == name).map_or(0, |index| index + 1),
            });
            self.point(unit.place, properties)
        });
        units.collect()
    }

    fn streets(&self, coverage: &Coverage) -> Result<Vec<Value>> {
        let streets = (0..).zip(&self.data.streets).zip(&coverage.streets);
        let features = streets.map(|((number, street), tally)| {
            let shape: Vec<_> = street.shape.iter().copied().map(position).collect();
            let length_m: f64 = shape.windows(2).map(|leg| leg[0].distance(leg[1])).sum();
            let (name, length_m) = (or_null(&street.name), rounded(length_m, 1));
            let own = json!({ "stretch": number, "name": name, "length_m": length_m });
            Ok(feature("LineString", json!(self.line(&shape)?), with_figures(own, tally)))
        });
        features.collect()
    }

    fn squares(&self, Coverage { squares, .. }: &Coverage) -> Result<Vec<Value>> {
        let side_m = f64::from(squares.cell_m);
        let features = squares.cells.iter().map(|(&[column, row, _], tally)| {
            // Counter-clockwise, as section 3.1.6 of the RFC asks.
            let corners = [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0), (0.0, 0.0)]
                .map(|(x, y)| Vec2::new(f64::from(column) + x, f64::from(row) + y) * side_m);
            let properties = with_figures(json!({ "side_m": side_m }), tally);
            Ok(feature("Polygon", json!([self.line(&corners)?]), properties))
        });
        features.collect()
    }

    fn losses(&self, Coverage { losses, .. }: &Coverage) -> Result<Vec<Value>> {
        let features = losses.cells.iter().map(|(&[.., kind], spot)| {
            let cause = Outcome::ALL.get(kind as usize).map(|outcome| outcome.1);
            let properties =
                json!({ "cause": cause, "packets": spot.packets(), "side_m": losses.cell_m });
            self.point(spot.centre(), properties)
        });
        features.collect()
    }

    /// Reactions can give each protocol other incidents, so each names those that had it.
    fn incidents(&self) -> Result<Vec<Value>> {
        let mut distinct: Vec<(&IncidentPlace, Vec<&str>)> = Vec::new();
        for Coverage { protocol, incidents, .. } in &self.data.protocols {
            for incident in incidents {
                match distinct.iter_mut().find(|known| known.0 == incident) {
                    Some((_, protocols)) => protocols.push(protocol),
                    None => distinct.push((incident, vec![protocol])),
                }
            }
        }
        let features = distinct.into_iter().map(|(it, protocols)| {
            let properties = json!({
                "incident": it.index, "seed": it.seed, "vehicle": it.vehicle,
                "street": or_null(&it.street), "start_s": it.start_s, "end_s": it.end_s,
                "protocols": protocols.join(","),
            });
            self.point(it.place, properties)
        });
        features.collect()
    }
}

fn feature(kind: &str, coordinates: Value, properties: Value) -> Value {
    let geometry = json!({ "type": kind, "coordinates": coordinates });
    json!({ "type": "Feature", "properties": properties, "geometry": geometry })
}

fn with_figures(mut properties: Value, tally: &Tally) -> Value {
    let share = |packets| json!(tally.share(packets).map(|share| rounded(share, 6)));
    let class = match tally.share(tally.on_time) {
        None => "no packets",
        Some(_) if tally.sent < Tally::FEW => "few packets",
        Some(share) => Tally::CLASSES.iter().find(|class| share >= class.0).map_or("", |it| it.1),
    };
    for (key, value) in [
        ("sent", json!(tally.sent)),
        ("reachable", json!(tally.reachable)),
        ("delivered", json!(tally.delivered)),
        ("on_time", json!(tally.on_time)),
        ("reachable_ratio", share(tally.reachable)),
        ("delivery_ratio", share(tally.delivered)),
        ("on_time_ratio", share(tally.on_time)),
        ("on_time_class", json!(class)),
        ("delay_mean_ms", json!(tally.delay_mean_ms().map(|ms| rounded(ms, 3)))),
        ("delay_max_ms", json!(tally.delay_max_ms())),
    ] {
        properties[key] = value;
    }
    properties
}

fn or_null(text: &str) -> Option<&str> {
    Some(text).filter(|text| !text.is_empty())
}

fn rounded(value: f64, decimals: i32) -> f64 {
    (value * 10f64.powi(decimals)).round() / 10f64.powi(decimals)
}

//! OpenStreetMap's binary format.

use super::{Kind, Member, OsmData, Place, Relation, Tags, Way};
use crate::base::bad_input;
use crate::input::{excerpt, open_bytes};
use anyhow::Result;
use osmpbf::{BlobDecode, BlobReader, Element, HeaderBlock, RelMemberType};
use std::error::Error;
use std::io::{BufRead, BufReader, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

/// A block's header is shorter than 64 KiB, and begins with its type, which is field 1.
pub(crate) fn is_pbf(start: &[u8]) -> bool {
    matches!(start, [0, 0, _, 1..=255, 0x0a, 1..=255, ..]) || start.get(6..15) == Some(b"OSMHeader")
}

pub(super) fn read(path: &Path) -> Result<OsmData> {
    let mut bytes = BufReader::new(open_bytes(path)?);
    let mut data = OsmData::default();
    for block in 1.. {
        // osmpbf panics at a relation member of an unknown type, and offers no way to look first.
        let outcome = catch_unwind(AssertUnwindSafe(|| read_block(&mut bytes, &mut data)));
        match outcome.unwrap_or_else(|_| Err("the PBF file is damaged".into())) {
            Ok(true) => {}
            Ok(false) => break,
            Err(problem) => return Err(bad_input!("{}, block {block}: {problem}", path.display())),
        }
    }
    Ok(data)
}

/// False at the end of the file.
fn read_block(
    bytes: &mut (impl BufRead + Send),
    data: &mut OsmData,
) -> Result<bool, Box<dyn Error>> {
    if bytes.fill_buf()?.is_empty() {
        return Ok(false);
    }
    let damaged = |error| format!("the PBF file is cut off or damaged ({error})");
    let mut copy = Copied { source: bytes, bytes: Vec::new() };
    let blob = BlobReader::new(&mut copy).next().ok_or("the PBF file is cut off")?;
    let blob = blob.map_err(damaged)?;
    let undecodable = |error| match unsupported_compression(&copy.bytes) {
        Some(name) => format!(
            "{name} compression is not supported; convert the file with `osmium cat IN -o OUT.osm.pbf`"
        ),
        None => damaged(error),
    };
    match blob.decode().map_err(undecodable)? {
        BlobDecode::OsmHeader(header) => read_header(&header, data)?,
        BlobDecode::OsmData(block) => block.elements().try_for_each(|item| add(item, data))?,
        // No checksum covers the type, and to skip a damaged one would lose part of the map.
        BlobDecode::Unknown(kind) if strsim::hamming(kind, "OSMData") == Ok(1) => {
            return Err(format!("the PBF file is damaged (the type is `{}`)", excerpt(kind)).into());
        }
        // The format lets writers add blocks of their own, and tells readers to skip them.
        BlobDecode::Unknown(_) => {}
    }
    Ok(true)
}

/// Keeps what was read, since osmpbf does not show how a block is compressed.
struct Copied<R> {
    source: R,
    bytes: Vec<u8>,
}

impl<R: Read> Read for Copied<R> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let length = self.source.read(buffer)?;
        self.bytes.extend(&buffer[..length]);
        Ok(length)
    }
}

/// By the number of the field that holds the data, in the `Blob` of `fileformat.proto`.
fn unsupported_compression(block: &[u8]) -> Option<&'static str> {
    const RAW_SIZE: u8 = 2 << 3;
    let (header_bytes, rest) = block.split_first_chunk()?;
    let mut blob = rest.get(u32::from_be_bytes(*header_bytes) as usize..)?;
    if let [RAW_SIZE, size @ ..] = blob {
        blob = &size[size.iter().position(|byte| *byte < 0x80)? + 1..];
    }
    let field = usize::from(blob.first()? >> 3);
    ["LZMA", "bzip2", "LZ4", "Zstandard"].get(field.checked_sub(4)?).copied()
}

fn read_header(header: &HeaderBlock, data: &mut OsmData) -> Result<(), String> {
    let is_known = |feature: &&String| matches!(feature.as_str(), "OsmSchema-V0.6" | "DenseNodes");
    if let Some(feature) = header.required_features().iter().find(|feature| !is_known(feature)) {
        return Err(format!("the PBF feature `{}` is not supported", excerpt(feature)));
    }
    if let Some(area) = header.bbox() {
        // Some writers swap top and bottom.
        let (south, north) = (area.bottom.min(area.top), area.bottom.max(area.top));
        let corners =
            [Place::from_degrees(area.left, south), Place::from_degrees(area.right, north)];
        let [low, high] = corners;
        data.add_bounds([low?, high?]);
    }
    Ok(())
}

fn add(element: Element, data: &mut OsmData) -> Result<(), String> {
    match element {
        Element::Node(node) if !node.info().deleted() => data.add_node(
            node.id(),
            Place::from_degrees(node.lon(), node.lat())?,
            tags(node.tags()),
        ),
        Element::DenseNode(node) if !node.info().is_some_and(|info| info.deleted()) => data
            .add_node(node.id(), Place::from_degrees(node.lon(), node.lat())?, tags(node.tags())),
        Element::Way(way) if !way.info().deleted() => {
            for (id, at) in way.refs().zip(way.node_locations()) {
                // A node that the writer did not have is given a place off the globe.
                if let Ok(place) = Place::from_degrees(at.lon(), at.lat()) {
                    data.add_node(id, place, Tags::default())?;
                }
            }
            data.add_way(way.id(), Way { nodes: way.refs().collect(), tags: tags(way.tags()) })
        }
        Element::Relation(relation) if !relation.info().deleted() => {
            let members = relation.members().map(|member| Member {
                role: member.role().unwrap_or_default().to_owned(),
                id: member.member_id,
                kind: match member.member_type {
                    RelMemberType::Node => Kind::Node,
                    RelMemberType::Way => Kind::Way,
                    RelMemberType::Relation => Kind::Relation,
                },
            });
            let (members, tags) = (members.collect(), tags(relation.tags()));
            data.add_relation(relation.id(), Relation { members, tags })
        }
        _ => Ok(()),
    }
}

fn tags<'a>(pairs: impl Iterator<Item = (&'a str, &'a str)>) -> Tags {
    Tags(pairs.map(|(key, value)| (key.to_owned(), value.to_owned())).collect())
}

use super::*;
use crate::base::error::is_bad_input;
use proptest::prelude::*;
use rand::RngExt;
use std::io::Write;
use tempfile::NamedTempFile;

pub(crate) fn file_with(bytes: impl AsRef<[u8]>) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(bytes.as_ref()).unwrap();
    file
}

pub(crate) fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(bytes.as_ref()).unwrap();
    packer.finish().unwrap()
}

#[track_caller]
pub(crate) fn assert_refused<T>(result: anyhow::Result<T>, expected: &str) {
    let error = result.err().unwrap_or_else(|| panic!("accepted, instead of: {expected}"));
    assert!(is_bad_input(&error) && error.to_string().contains(expected), "{error}");
}

/// Damages `sample` in many ways. `read` must accept each result or call it bad input.
pub(crate) fn fuzz<T>(sample: &[u8], read: impl Fn(&[u8]) -> anyhow::Result<T>) {
    let splices: Vec<_> = "< > \" ' & &#0; </a> <!-- <![CDATA[ <!DOCTYPE , ; : - # é \n \r \0 \
                           NaN 1e308 1e-308 999999999 -1073741824 0 ."
        .split(' ')
        .collect();
    let mut random = crate::base::random::stream(1, "fuzz");
    let mut refused = 0;
    assert!(read(sample).is_ok());
    for _ in 0..1500 {
        let mut bytes = sample.to_vec();
        for _ in 0..random.random_range(1..4) {
            let from = random.random_range(0..=bytes.len());
            let to = bytes.len().min(from + random.random_range(0..6));
            match random.random_range(0..8) {
                0 => bytes.truncate(from),
                1 => bytes.insert(from, random.random()),
                2 => bytes.extend_from_within(from..),
                3 => drop(bytes.drain(from..to)),
                _ => drop(
                    bytes.splice(from..to, splices[random.random_range(0..splices.len())].bytes()),
                ),
            }
        }
        if let Err(error) = read(&bytes) {
            assert!(is_bad_input(&error), "{error} for {}", bytes.escape_ascii());
            refused += 1;
        }
    }
    assert!(refused > 0);
}

fn text_of(bytes: impl AsRef<[u8]>) -> anyhow::Result<String> {
    read_text(file_with(bytes).path())
}

/// Each element as `line:depth:name:id`.
fn elements_of(bytes: impl AsRef<[u8]>) -> anyhow::Result<Vec<String>> {
    let file = file_with(bytes);
    let (mut xml, mut found) = (XmlReader::open(file.path())?, Vec::new());
    while let Some(element) = xml.next_element()? {
        element.optional_number("x")?;
        let (line, id) = (element.line(), element.get("id").unwrap_or_default());
        found.push(format!("{line}:{}:{}:{id}", element.depth(), element.name()));
    }
    Ok(found)
}

fn rows_of(bytes: impl AsRef<[u8]>) -> anyhow::Result<Vec<(u64, String, f64)>> {
    let file = file_with(bytes);
    let (mut table, mut rows) = (Table::open(file.path(), &["node_id", "x"])?, Vec::new());
    let [id, x] = ["node_id", "x"].map(|name| table.column(name).unwrap());
    while let Some(row) = table.next_row()? {
        rows.push((row.line(), row.text(id)?.to_owned(), row.number(x)?));
    }
    Ok(rows)
}

#[test]
fn every_encoding_compression_and_line_ending_gives_the_same_text() {
    // An odd period, so that chunks end inside characters and between CR and LF.
    let text = "a Töölö 😀\n".repeat(40_000);
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let (marked, windows) = (format!("\u{feff}{text}"), text.replace('\n', "\r\n"));
    let mut bzip2 = Vec::new();
    let level = bzip2::Compression::fast();
    bzip2::read::BzEncoder::new(text.as_bytes(), level).read_to_end(&mut bzip2).unwrap();
    let forms: [Vec<u8>; 9] = [
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&windows, u16::to_le_bytes),
        utf16(&text, u16::to_be_bytes),
        [gzip(&text.as_bytes()[..4]), gzip(&text.as_bytes()[4..])].concat(),
        bzip2,
        marked.into(),
        windows.into(),
        text.replace('\n', "\r").into(),
    ];
    for (number, form) in forms.iter().enumerate() {
        assert!(text_of(form).unwrap() == text, "form {number}");
    }
}

#[test]
fn a_legacy_encoding_is_read_only_when_declared() {
    let declared = b"<?xml version='1.0' encoding='ISO-8859-1'?>\n<a id='T\xf6\xf6l\xf6'/>";
    assert_eq!(elements_of(declared).unwrap(), ["2:0:a:Töölö"]);
    let undeclared = ["ok\n".repeat(50_000).as_bytes(), b"T\xf6\n"].concat();
    assert_refused(text_of(undeclared), "line 50001: this is not UTF-8 text; save the file as");
    assert_refused(rows_of(b"title\nT\xf6\nnode_id,x\n"), "line 2: this is not UTF-8");
    assert_refused(elements_of("<?xml version='1.0' encoding='x'?><a/>"), "`x` is unknown");
}

#[test]
fn a_file_cut_anywhere_is_refused() {
    let xml = "<?xml version='1.0'?><!-- c --><a>\n<b id='1'/></a>";
    for whole in [xml.into(), gzip(xml)] {
        assert!(elements_of(&whole).is_ok());
        (0..whole.len()).for_each(|length| assert_refused(elements_of(&whole[..length]), "line"));
    }
}

#[test]
fn elements_come_with_line_depth_and_unescaped_attributes() {
    let xml = "<a>text\n<b\n id = 'x&amp;&#228;>\"'>\n<!-- <no/> --><c/></b>\n\n<d id=\"\"/></a>\n";
    assert_eq!(elements_of(xml).unwrap(), ["1:0:a:", "2:1:b:x&ä>\"", "4:2:c:", "6:1:d:"]);
}

#[test]
fn malformed_and_oversized_xml_is_refused_by_cause() {
    let many: String = (0..300).map(|number| format!(" a{number}=''")).collect();
    for (xml, expected) in [
        ("<a>\n<b x='NaN'/></a>", "line 2: `x` must be a finite number, but is `NaN`"),
        ("<a x='1' x='2'/>", "`x` appears twice"),
        ("<a x=1/>", "expected name=\"value\""),
        ("<a></b>", "malformed"),
        ("<a/><a/>", "second root"),
        ("<!DOCTYPE a [<!ENTITY e 'boom'>]><a id='&e;'/>", "unknown entity"),
        (&"<a>".repeat(100), "nested more than 64"),
        (&format!("<a{many}/>"), "more than 256 attributes"),
        (&format!("<a id='{}'/>", "x".repeat(17 << 20)), "limit of 16 MiB"),
    ] {
        assert_refused(elements_of(xml), expected);
    }
}

#[test]
fn tables_are_read_as_spreadsheets_save_them() {
    for (csv, lines) in [
        ("node_id,x\na,1.5\nb,-2.125", [2, 3]),
        ("\u{feff}Units, 2024\r\n\r\n Node ID ;X;\r\n;;\r\na;1,5;\r\n\r\n b ;-2,125\r\n", [5, 7]),
        ("sep=|\nx|note|NODE_ID\n1.5|\"two\nlines\"|a\n-2.125||b\n", [3, 5]),
        ("node_id\tx\na\t1.5\nb\t-2.125\n\n", [2, 3]),
        ("\"node_id\",\"x\"\n\"a\",\"1,5\"\n\"b\",\"-2,125\"\n", [2, 3]),
    ] {
        let expected = [(lines[0], "a".to_owned(), 1.5), (lines[1], "b".to_owned(), -2.125)];
        assert_eq!(rows_of(csv).unwrap(), expected, "{csv}");
    }
}

#[test]
fn ambiguous_tables_are_refused_with_their_line() {
    for (csv, expected) in [
        ("node_id;x\na;1,234\n", "line 2: `x` is `1,234`, which may hold decimals or thousands"),
        ("node_id;x\na;1.234\nb;2,5\n", "line 2: `x` is `1.234`, which may"),
        ("node_id;x\na;1.234,5\n", "thousands separators"),
        ("node_id,x\na,1,5\n", "line 2: the row has more cells"),
        ("node_id,x\n\na,\n", "line 3: `x` is empty"),
        ("node_id,x,note\na,1,\"open\nb,2,\n", "line 2: a quote is never closed"),
        ("node_id,x,X\n", "`x` appears twice"),
        ("a,1\n", "header with the columns node_id, x"),
    ] {
        assert_refused(rows_of(csv), expected);
    }
}

#[test]
fn damaged_files_never_cause_a_panic() {
    let xml = "<?xml version='1.0' encoding='latin1'?>\n<a x='1.5'><b id=\"&lt;é\"/><!-- c --></a>";
    fuzz(xml.as_bytes(), |bytes| elements_of(bytes));
    fuzz(&gzip(xml), |bytes| elements_of(bytes));
    fuzz(b"sep=;\ntitle\nnode id;x\n\"a\nb\";1,5\n\nc;2,125\n", |bytes| rows_of(bytes));
    fuzz(b"\xff\xfea\0\r\0\n\0=\xd8\0\xde", |bytes| text_of(bytes));
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 5000,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        ..ProptestConfig::default()
    })]

    #[test]
    fn numbers_are_read_to_the_same_bits_as_by_the_standard_library(
        text in "-?[0-9]{0,10}\\.?[0-9]{0,10}(e-?[0-9]|\\.|x)?"
    ) {
        let expected = text.parse::<f64>().ok();
        prop_assert_eq!(parse_number(&text).map(f64::to_bits), expected.map(f64::to_bits));
    }
}
